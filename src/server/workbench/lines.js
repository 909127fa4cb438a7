// The lines of a valued book: read as they arrive, and written for a spreadsheet.

/**
 * Hands over the complete lines of each piece of the stream. A last line without its end is cut short, and is dropped.
 * @param {ReadableStream<Uint8Array>} stream @param {(lines: string[]) => void} take @returns {Promise<void>}
 */
export async function readLines(stream, take) {
  const [reader, decoder] = [stream.getReader(), new TextDecoder()];
  let rest = "";
  for (let piece = await reader.read(); !piece.done; piece = await reader.read()) {
    const lines = (rest + decoder.decode(piece.value, { stream: true })).split("\n");
    rest = lines.pop() || "";
    if (lines.length > 0) take(lines);
  }
}

/**
 * A text that starts like a formula gets an apostrophe, so that it stays text.
 * @param {unknown} value @returns {string}
 */
function cell(value) {
  if (typeof value !== "string") return value === undefined ? "" : String(value);
  return `"${value.replace(/^(?=\s*[=+\-@＝＋－＠]|[\t\r\n])/, "'").replace(/"/g, '""')}"`;
}

/**
 * The figures of a policy or of the totals, under the names that the service's own CSV gives them.
 * @param {any} line @param {string[]} assets @returns {Record<string, number>}
 */
function figures(line, assets) {
  /** @type {[string, number][]} */
  const named = [["net_liability", line.net_liability], ["net_liability_error", line.net_liability_error]];
  for (const group of ["guarantee_cost", "income", "benefits"]) {
    const { total, ...parts } = line[group];
    named.push([group, total]);
    for (const [part, amount] of Object.entries(parts)) named.push([`${group}_${part}`, amount]);
  }
  named.push(["premiums", line.premiums], ["expenses", line.expenses]);
  for (const [greek, values] of Object.entries(line.greeks || {})) {
    if (Array.isArray(values)) assets.forEach((asset, index) => named.push([`${greek}_${asset}`, values[index]]));
    else named.push([greek, values]);
  }
  for (const { name, net_liability: stressed, change } of line.stresses || []) {
    named.push([`net_liability_${name}`, stressed], [`change_${name}`, change]);
  }
  return Object.fromEntries(named);
}

/**
 * The policies' lines as CSV. Asking the service for CSV would value the book again.
 * @param {Blob} ndjson @param {any} totals @param {string[]} assets @returns {Promise<Blob>}
 */
export async function asCsv(ndjson, totals, assets) {
  const names = Object.keys(figures(totals, assets));
  const row = (/** @type {unknown[]} */ cells) => `${cells.map(cell).join(",")}\r\n`;
  const ofPolicy = (/** @type {any} */ line) => {
    const found = line.error ? {} : figures(line, assets);
    const warnings = /** @type {{detail: string}[]} */ (line.warnings || []).map((warning) => warning.detail).join(" ");
    return row([line.id, line.error ? "error" : "ok", ...names.map((name) => found[name]), line.row, line.error && line.error.detail, warnings]);
  };
  // The byte-order mark tells a spreadsheet that the text is UTF-8.
  const parts = [new Blob(["\ufeff", row(["id", "status", ...names, "row", "error", "warnings"])])];
  await readLines(/** @type {any} */ (ndjson.stream()), (lines) => {
    parts.push(new Blob([lines.map((text) => JSON.parse(text)).filter((line) => !line.totals).map(ofPolicy).join("")]));
  });
  return new Blob(parts, { type: "text/csv" });
}
