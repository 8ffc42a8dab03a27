import { figure } from "./report.js";

const [WIDTH, LEFT, BARS, ROW] = [720, 170, 460, 20];

/** An SVG of each group's times as bars. Each group has its own linear scale. */
export function chart(groups) {
  const shapes = [];
  let y = 28;
  const text = (x, content, more = "") =>
    shapes.push(`<text x="${x}" y="${y}" ${more}>${content}</text>`);
  text(
    16,
    "Nanoseconds a call. Shorter is better; each group has its own scale.",
    'fill="#57606a"',
  );
  for (const { work, peers, times } of groups) {
    y += ROW * 1.6;
    text(16, work.replaceAll("`", ""), 'font-weight="600"');
    const longest = Math.max(...Object.values(times));
    for (const [name, time] of Object.entries(times)) {
      y += ROW;
      const length = Math.max((time / longest) * BARS, 1);
      const fill = name === "wrapkit" ? "#0969da" : peers.includes(name) ? "#8c959f" : "#d0d7de";
      text(LEFT - 8, name, 'text-anchor="end"');
      shapes.push(
        `<rect x="${LEFT}" y="${y - 12}" width="${length.toFixed(1)}" height="15" fill="${fill}"/>`,
      );
      text((LEFT + length + 6).toFixed(1), figure(time));
    }
  }
  const size = `width="${WIDTH}" height="${y + ROW}"`;
  return `<svg xmlns="http://www.w3.org/2000/svg" ${size} font-family="sans-serif" font-size="13" fill="#1f2328">\n<rect ${size} fill="#fff"/>\n${shapes.join("\n")}\n</svg>\n`;
}
