import { readVotes } from '../../src/transfer/read-votes.ts';

export async function* pieces(file, size = 65_536) {
  const bytes = Buffer.from(file);
  for (let at = 0; at < bytes.length; at += size) yield bytes.subarray(at, at + size);
}

export async function rowsOf(file, options = {}, pieceBytes = undefined) {
  const rows = [];
  for await (const chunk of readVotes(pieces(file, pieceBytes), { mode: 'updown', ...options })) rows.push(...chunk);
  return rows;
}

/** Each row's vote, or its problem with the line. */
export async function read(file, options = {}, pieceBytes = undefined) {
  const rows = await rowsOf(file, options, pieceBytes);
  return rows.map((row) => row.vote ?? `${row.line}: ${row.problem}`);
}
