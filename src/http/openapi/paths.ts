/** A path as OpenAPI writes it, and the names of its parameters in order. */
export interface PathTemplate {
  readonly template: string;
  readonly names: readonly string[];
}

/** Express's optional group, which has no group inside it. */
const OPTIONAL_GROUP = /(?<!\\)\{([^{}]*)\}/;

/**
 * An escaped character (Express) or colon (Fastify), or a parameter: `:name`, `*name`, `:"a name"`,
 * or Fastify's bare `*`.
 */
const TOKEN = /\\(.)|(:):|[:*](?:"([^"]+)"|([\p{ID_Continue}$]+))|\*/gu;

/** Hono's regular expression after a parameter. It is told from Express's optional group by the characters of a pattern. */
const HONO_PATTERN =
  /(?<=:\w+)\{(?=[^{}]*([[(+?|{]|\\[dwsDWS]|\*\}))(?:[^{}]|\{[^{}]*\})*\}(?=\??(\/|$))/g;

/** Drops the regular expressions that Fastify allows in brackets after a parameter. */
function withoutPatterns(path: string): string {
  let kept = "";
  let depth = 0;
  for (const [piece] of path.matchAll(/\\.|./gs)) {
    if (piece === "(" && (depth > 0 || /:\w+$/.test(kept))) {
      // Quotes keep the name apart from any letters that follow the brackets.
      kept = kept.replace(/:(\w+)$/, ':"$1"');
      depth++;
    } else if (depth === 0) kept += piece;
    else if (piece === ")") depth--;
  }
  return kept;
}

/** OpenAPI has no optional path parameter, so a path is written once with each optional part and once without. */
function variantsOf(path: string): string[] {
  const group = OPTIONAL_GROUP.exec(path) ?? /(\/:"?\w+"?)\?$/.exec(path);
  if (!group) return [path];
  const [before, after] = [path.slice(0, group.index), path.slice(group.index + group[0].length)];
  return [...new Set([before + group[1] + after, before + after].flatMap(variantsOf))];
}

/** The OpenAPI paths of a route, from any framework's syntax. */
export function templatesOf(path: string): PathTemplate[] {
  return variantsOf(withoutPatterns(path.replace(HONO_PATTERN, ""))).map((variant) => {
    const names: string[] = [];
    const template = variant.replace(
      TOKEN,
      (_all, escaped?: string, colon?: string, quoted?: string, name?: string) => {
        const literal = escaped ?? colon;
        if (literal !== undefined)
          return /[{}]/.test(literal) ? encodeURIComponent(literal) : literal;
        names.push(quoted ?? name ?? "*");
        return `{${names.at(-1)}}`;
      },
    );
    return { template: template || "/", names };
  });
}
