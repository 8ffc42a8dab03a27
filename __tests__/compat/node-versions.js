import { here, root, run } from "./tools.js";

/** The program of a major version of Node: the one that `NODE_22` or the like names, or conda-forge's. */
export async function nodeOf(major) {
  const given = process.env[`NODE_${major}`];
  if (given) return given;
  const folder = here(`node_modules/.node-${major}`);
  const from = ["--override-channels", "--channel", "conda-forge"];
  try {
    await run(
      root,
      "micromamba",
      "create",
      "--yes",
      "--prefix",
      folder,
      ...from,
      `nodejs=${major}`,
    );
  } catch (cause) {
    throw new Error(`Install micromamba, or set NODE_${major} to a Node ${major} program.`, {
      cause,
    });
  }
  return `${folder}/bin/node`;
}
