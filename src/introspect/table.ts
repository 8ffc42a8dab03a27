/** Lays rows out in columns under a heading row. Columns of figures are set flush right. */
export function table(rows: readonly (readonly string[])[]): string {
  const [heading = [], ...body] = rows;
  const columns = heading.map((_, column) => ({
    width: rows.reduce((widest, row) => Math.max(widest, row[column]!.length), 0),
    figures: body.length > 0 && body.every((row) => /^[\d.]+$/.test(row[column]!)),
  }));
  const line = (row: readonly string[]): string =>
    columns
      .map(({ width, figures }, column) => row[column]![figures ? "padStart" : "padEnd"](width))
      .join("  ")
      .trimEnd();
  return [heading, columns.map(({ width }) => "-".repeat(width)), ...body].map(line).join("\n");
}
