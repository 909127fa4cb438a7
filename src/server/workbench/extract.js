// A first look at an extract, so that its columns can be matched. Only the service reads it for the figures.

const PREVIEW_BYTES = 1 << 16;
const PREVIEW_ROWS = 4;

/** @param {Uint8Array} bytes @returns {string} */
function decoded(bytes) {
  const encoding = { "255,254": "utf-16le", "254,255": "utf-16be" }[bytes.slice(0, 2).join()] || "utf-8";
  try {
    // As part of a stream, the bytes may end within a character.
    return new TextDecoder(encoding, { fatal: true }).decode(bytes, { stream: true });
  } catch (error) {
    return new TextDecoder("windows-1252").decode(bytes);
  }
}

/** @param {string} line @param {string} delimiter @returns {string[]} */
function cells(line, delimiter) {
  const cell = new RegExp(`(?:"((?:[^"]|"")*)"|([^${delimiter}]*))[${delimiter}]`, "g");
  return Array.from((line + delimiter).matchAll(cell), (found) => (found[1] || found[2] || "").replace(/""/g, '"').trim());
}

/**
 * The header and the first rows. There are none for a workbook, an archive or lines of JSON.
 * @param {Blob} file @returns {Promise<string[][]>}
 */
export async function firstRows(file) {
  const text = decoded(new Uint8Array(await file.slice(0, PREVIEW_BYTES).arrayBuffer()));
  if (text.includes("\0") || /^\s*[{[]/.test(text)) return [];
  const lines = text.split(/\r\n?|\n/).filter((line) => line.trim() && !line.startsWith("#")).slice(0, 30);
  // Titles have few cells and a header has no numbers, so the header is the first row with the most words.
  const words = (/** @type {string[]} */ row) => row.filter((cell) => /\p{L}/u.test(cell)).length;
  const starts = ["\t", ";", ",", "|"].flatMap((delimiter) => {
    const rows = lines.map((line) => cells(line, delimiter));
    return rows.map((_, first) => rows.slice(first, first + PREVIEW_ROWS));
  });
  return starts.reduce((best, rows) => (words(rows[0]) > words(best[0] || []) ? rows : best), []);
}
