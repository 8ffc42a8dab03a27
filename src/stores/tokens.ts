let processId: string | undefined;
let made = 0;

/** A short text that no other call, in any process, is given. */
export function nextToken(): string {
  processId ??= crypto.getRandomValues(new BigUint64Array(1))[0]!.toString(36);
  return `${processId}-${(made++).toString(36)}`;
}
