import type { Span } from "./text-values.js";

/**
 * A user, a colon, and all that follows up to a space, the next URL or the end of a JSON string.
 * The user may have an "@", and the password a "/".
 */
const USER_AND_REST = /:\/\/(?!\[)([^\s:/?"]*):((?:(?!:\/\/|"[}\]]{0,9}[,:][[{]{0,9}")\S)*)/g;
const WEB_SCHEME = /(?:http|ws)s?$/i;
/** A host that is not likely to be a user's name, or the end of a password. */
const KNOWN_HOST = /^localhost$|[.:]/;
const PORT = /^\d{1,5}(?:,[\w.-]+:\d{1,5})*(?:\/|\?[\w-]+=)/;
const HOST_AND_PORT = /^[\w.-]+:\d{1,5}(?![\w:])/;
const DOMAIN = /^[\w-]+\.[a-z]/i;
const QUERY = /[?#&][\w.[\]-]{1,100}=/;

/** Whether `before`, a "/" and an "@" are more likely a host with a path than a part of a password. */
function looksLikePath(before: string, host: string, isWeb: boolean, after: string): boolean {
  if (before.endsWith("/") || QUERY.test(before)) return true;
  if (!isWeb && host.includes("@") && DOMAIN.test(after)) return false;
  return HOST_AND_PORT.test(after)
    ? isWeb && KNOWN_HOST.test(host)
    : isWeb || KNOWN_HOST.test(host);
}

/** The length of the password at the start of `rest`, or -1 if the colon before it leads a port. */
function passwordLength(user: string, rest: string, isWeb: boolean): number {
  const [first = "", ...parts] = rest.split("@");
  if (parts.length === 0) return -1;
  if (user && PORT.test(first) && looksLikePath(first, user, isWeb, parts[0]!)) return -1;
  let length = first.length;
  // Each further "@" is the real end of the password, unless a host and a path come before it.
  for (let index = 0; index < parts.length - 1; index++) {
    const part = parts[index]!;
    const slash = part.indexOf("/");
    const host = part.slice(0, slash);
    if (
      slash >= 0 &&
      (KNOWN_HOST.test(host) || looksLikePath(part, host, false, parts[index + 1]!))
    )
      break;
    length += part.length + 1;
  }
  return length;
}

/** Finds the password of each URL, also where it was not escaped and `new URL` would refuse it. */
export function urlPasswords(text: string): Span[] {
  const spans: Span[] = [];
  if (!text.includes("@")) return spans;
  for (const { 1: user = "", 2: rest = "", index } of text.matchAll(USER_AND_REST)) {
    const scheme = text.slice(Math.max(index - 5, 0), index);
    // `file://C:/app/@scope` has a drive, and `ssh://git@host:org/repo@v1` a path, after the colon.
    const hasNoPassword =
      scheme.endsWith("file") || (user.startsWith("git@") && /^[\w.-]+\//.test(rest));
    const length = hasNoPassword ? -1 : passwordLength(user, rest, WEB_SCHEME.test(scheme));
    const start = index + "://".length + user.length + 1;
    // Some APIs take their key as the user, with an empty password.
    if (length === 0 && user && WEB_SCHEME.test(scheme))
      spans.push([start - user.length - 1, start - 1]);
    else if (length >= 0) spans.push([start, start + length]);
  }
  return spans;
}
