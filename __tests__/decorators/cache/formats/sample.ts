const data = {
  text: 'é "\n<',
  numbers: [0, -0, 1.5, NaN, Infinity, 2n ** 70n],
  nothing: [null, undefined, false],
  date: new Date(5),
  map: new Map([[{ a: 1 }, new Set([1])]]),
  bytes: [Buffer.from("hi"), Uint8Array.of(1), Float64Array.of(1.5), Uint8Array.of(2).buffer],
  others: [/a/gi, new URL("https://example.com/")],
};

/** The call that the dumps beside this file hold. Every kind of value is in its key and its result. */
export const sample = { args: ["42", data], value: { ...data, again: data.map } };

/** A second call, from format 2 on, whose result is plain data. Its entry was stored with `staleIfError`. */
export const plainSample = {
  args: ["plain"],
  value: { id: 7, text: data.text, list: [1.5, null, { on: true }] },
};
