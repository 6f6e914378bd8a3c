// Reads N-Quads and N-Triples in their plain spelling into a block. This is AssemblyScript: the build compiles it to
// WebAssembly, and src/rdf/parse/line-kernel.ts runs it. A line that is spelled in any other way is only noted.
import { addTriple, BLANK, clear, extendHeap, finish, freeHeap, heapLength, intern, LANGUAGE, layOut } from './block';
import { byteAt, copyPlainText, countLineFeeds, endOfWord, hasSignsOutsideIris, sameBytes } from './bytes';

const UNSURE = -1;
/** What is noted of a line that gives no triple. Of any other, the term of its graph is noted, or DEFAULT_GRAPH. */
const DEFAULT_GRAPH = -1;
const EMPTY_LINE = -2;
const UNSURE_LINE = -3;

/** The latest terms by a quick hash of their spelling: where each stood, its length and its number. */
const RECENT_BITS = 10;
const MIXER = ((<u64>0x9e3779b9) << 32) | 0x7f4a7c15;
const RECENT_BYTES = 16 << RECENT_BITS;
const recent = <u32>memory.data(RECENT_BYTES, 16);

const input = (<u32>__heap_base + 31) & ~15;
let at: u32 = 0;
let genid: u32 = 0;
let genidLength: u32 = 0;
let fileNumber: u32 = 0;
let stringType = 0;
let lineCount: u32 = 0;
let notes: u32 = 0;

function growTo(end: u32): void {
  const missing = <i32>(end >> 16) + 1 - memory.size();
  if (missing > 0 && memory.grow(missing) < 0) unreachable();
}

/** Returns where to put the input. */
export function reserve(length: u32): u32 {
  growTo(input + length + 64);
  return input;
}

export function countOfLines(): u32 {
  return lineCount;
}

/** Returns where the notes start. There is a word for each line. */
export function notesOfLines(): u32 {
  return notes;
}

/**
 * Returns where the block starts. The input begins with the prefix of the IRIs that stand for blank nodes, which may be
 * empty. Then come xsd:string and the two datatypes that a literal may not name, in brackets, and then the lines.
 */
export function parse(prefixLength: u32, length: u32, file: u32, allowsGraph: bool): u32 {
  const end = input + length;
  genid = input;
  genidLength = prefixLength;
  fileNumber = file;
  at = input + prefixLength;
  lineCount = countLineFeeds(at, end);
  notes = (end + 47) & ~15;
  growTo(layOut(notes + 4 * lineCount, lineCount, length));
  clear();
  memory.fill(recent, 0, RECENT_BYTES);
  stringType = readIri();
  readIri();
  readIri();
  for (let line: u32 = 0; line < lineCount; line++) {
    const start = at;
    const note = readLine(allowsGraph);
    store<i32>(notes + 4 * line, note);
    if (note == UNSURE_LINE) for (at = start; byteAt(at++) != 10;);
  }
  return finish();
}

function readLine(allowsGraph: bool): i32 {
  const first = skipSpace();
  if (first != 0x3c && first != 0x5f) return endLine() ? EMPTY_LINE : UNSURE_LINE;
  const subject = readNode();
  if (subject == UNSURE || skipSpace() != 0x3c) return UNSURE_LINE;
  const predicate = readIri();
  if (predicate == UNSURE) return UNSURE_LINE;

  const valueStart = heapLength();
  let valueLength = -1;
  let object: i32;
  if (skipSpace() == 0x22) {
    if (!readString()) return UNSURE_LINE;
    valueLength = heapLength() - valueStart;
    object = readLiteralKind();
  } else object = readNode();
  if (object == UNSURE) return UNSURE_LINE;

  let graph = DEFAULT_GRAPH;
  if (skipSpace() != 0x2e) {
    graph = allowsGraph && byteAt(at) == 0x3c ? readIri() : UNSURE;
    if (graph == UNSURE || skipSpace() != 0x2e) return UNSURE_LINE;
  }
  at++;
  if (!endLine()) return UNSURE_LINE;
  addTriple(subject, predicate, object, valueStart, valueLength);
  return graph;
}

function isSpace(byte: u32): bool {
  return byte == 0x20 || byte == 9;
}

function isLetter(byte: u32): bool {
  return (byte | 0x20) - 0x61 < 26;
}

function isAlphanumeric(byte: u32): bool {
  return isLetter(byte) || byte - 0x30 < 10;
}

function skipSpace(): u32 {
  while (isSpace(byteAt(at))) at++;
  return byteAt(at);
}

function endLine(): bool {
  if (skipSpace() == 0x23) while (byteAt(at) != 10 && byteAt(at) != 13) at++;
  if (byteAt(at) == 13) at++;
  return byteAt(at++) == 10;
}

function readNode(): i32 {
  if (byteAt(at) == 0x3c) return readIri();
  return byteAt(at) == 0x5f ? readWord() : UNSURE;
}

function readIri(): i32 {
  const end = endOfWord(at, 0x3e);
  return byteAt(end) == 0x3e ? readTerm(end + 1) : UNSURE;
}

/** Reads a label or a language tag, which ends at a space. */
function readWord(): i32 {
  const end = endOfWord(at, 0x20);
  return isSpace(byteAt(end)) ? readTerm(end) : UNSURE;
}

/** Most terms stood a few lines before, and then need no check and no full hash. */
function readTerm(end: u32): i32 {
  const start = at;
  const length = end - start;
  const tail = length < 8 ? <u64>load<u16>(end - 2) : load<u64>(end - 8);
  const entry = recent + 16 * <u32>(((tail + length) * MIXER) >> (64 - RECENT_BITS));
  at = end;
  if (load<u32>(entry, 4) == length && sameBytes(load<u32>(entry), start, length)) return load<i32>(entry, 8);
  const term = newTerm(start, end);
  store<u32>(entry, start);
  store<u32>(entry, length, 4);
  store<i32>(entry, term, 8);
  return term;
}

function newTerm(start: u32, end: u32): i32 {
  if (byteAt(start) == 0x5f) return isLabel(start, end) ? intern(start + 2, end, fileNumber, BLANK, false) : UNSURE;
  if (byteAt(start) == 0x40) return isLanguage(start + 1, end) ? intern(start + 1, end, -1, LANGUAGE, true) : UNSURE;
  if (!isIri(++start, --end)) return UNSURE;
  const isSkolem = genidLength > 0 && end - start > genidLength && sameBytes(start, genid, genidLength);
  return intern(start, end, 0, isSkolem ? BLANK : 0, true);
}

function isIri(start: u32, end: u32): bool {
  let colon = start;
  for (let byte: u32; isAlphanumeric((byte = byteAt(colon))) || byte == 0x2b || byte == 0x2d || byte == 0x2e;) colon++;
  return isLetter(byteAt(start)) && byteAt(colon) == 0x3a && !hasSignsOutsideIris(colon, end);
}

function isLabel(start: u32, end: u32): bool {
  if (end - start < 3 || byteAt(start + 1) != 0x3a || byteAt(start + 2) == 0x2d) return false;
  for (start += 2; start < end; start += 16) {
    const bytes = v128.load(start);
    const letters = i8x16.lt_u(i8x16.sub(v128.or(bytes, i8x16.splat(0x20)), i8x16.splat(0x61)), i8x16.splat(26));
    const digits = i8x16.lt_u(i8x16.sub(bytes, i8x16.splat(0x30)), i8x16.splat(10));
    const dashes = v128.or(i8x16.eq(bytes, i8x16.splat(0x2d)), i8x16.eq(bytes, i8x16.splat(0x5f)));
    const others = i8x16.bitmask(v128.not(v128.or(v128.or(letters, digits), dashes)));
    if (others != 0) return start + ctz(others) >= end;
  }
  return true;
}

/** A tag is letters, and then any subtags. Each part has one to eight characters. */
function isLanguage(start: u32, end: u32): bool {
  let part = 0;
  for (let isFirst = true; start < end; start++) {
    const byte = byteAt(start);
    if (byte == 0x2d && part > 0) {
      isFirst = false;
      part = 0;
    } else if (++part > 8 || !(isFirst ? isLetter(byte) : isAlphanumeric(byte))) return false;
  }
  return part > 0;
}

function readLiteralKind(): i32 {
  if (byteAt(at) == 0x40) return readWord();
  if (byteAt(at) != 0x5e) return stringType;
  if (byteAt(at + 1) != 0x5e || byteAt(at + 2) != 0x3c) return UNSURE;
  at += 2;
  const datatype = readIri();
  return datatype == stringType + 1 || datatype == stringType + 2 ? UNSURE : datatype;
}

/** Copies a literal's text to the heap. */
function readString(): bool {
  at++;
  while (true) {
    const length = copyPlainText(at, freeHeap());
    extendHeap(length);
    at += length;
    const stop = byteAt(at++);
    if (stop != 0x5c) return stop == 0x22;
    const letter = byteAt(at++);
    const code = letter == 0x75 ? readHex() : unescaped(letter);
    // Surrogates are left to the full parser.
    if (code < 0 || code >> 11 == 0x1b) return false;
    addCharacter(code);
  }
}

function unescaped(letter: u32): i32 {
  if (letter == 0x22 || letter == 0x27 || letter == 0x5c) return letter;
  if (letter == 0x6e) return 10;
  if (letter == 0x74) return 9;
  if (letter == 0x72) return 13;
  if (letter == 0x62) return 8;
  return letter == 0x66 ? 12 : UNSURE;
}

function readHex(): i32 {
  let code = 0;
  for (let digit = 0; digit < 4; digit++) {
    const byte = byteAt(at++);
    if (byte - 0x30 >= 10 && (byte | 0x20) - 0x61 >= 6) return UNSURE;
    code = 16 * code + (byte & 15) + 9 * (byte >> 6);
  }
  return code;
}

/** Adds a character of the Basic Multilingual Plane, in UTF-8. */
function addCharacter(code: u32): void {
  const last = 0x80 | (code & 63);
  if (code < 0x80) store<u8>(freeHeap(), code);
  else if (code < 0x800) store<u16>(freeHeap(), 0xc0 | (code >> 6) | (last << 8));
  else store<u32>(freeHeap(), 0xe0 | (code >> 12) | ((0x80 | ((code >> 6) & 63)) << 8) | (last << 16));
  extendHeap(1 + <u32>(code >= 0x80) + <u32>(code >= 0x800));
}
