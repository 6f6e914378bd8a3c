import { isUtf8 } from 'node:buffer';
import { countLines } from '../base/bytes.js';
import { DataError, messageOf, UsageError } from '../base/errors.js';
import { LIMITS, megabytes } from '../base/limits.js';
import { peek, readFileChunks, readStreamChunks, skipBytes, type Chunks } from './input.js';
import { isLzma, isZip, unpacked } from './packed/unpack.js';

const HEAD_BYTES = 4096;

/** Node's decoder reads these bytes of Windows-1252 as Latin-1 in some releases, so they are mapped here. */
const WINDOWS_1252 = '€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ';

export function checkEncoding(label: string): string {
  if (/^utf-?32(le|be)$/i.test(label)) return `utf-32${label.slice(-2).toLowerCase()}`;
  try {
    return new TextDecoder(label.replace(/^latin-/i, 'latin').replace(/^utf16/i, 'utf-16')).encoding;
  } catch {
    throw new UsageError(`unknown encoding "${label}". Use a name such as utf-8, utf-16le, latin1 or shift_jis.`);
  }
}

export function badBytes(file: string, line: number, encoding = 'utf-8'): DataError {
  const detail = `these bytes are not valid ${encoding.toUpperCase()}. Name the file's encoding, as in --encoding latin1.`;
  return new DataError(detail, { file, line });
}

function detectEncoding(head: Buffer, requested: string | undefined): { encoding: string; bom: number } {
  const start = head.toString('latin1');
  if (start.startsWith('\xef\xbb\xbf')) return { encoding: 'utf-8', bom: 3 };
  if (start.startsWith('\xff\xfe\0\0')) return { encoding: 'utf-32le', bom: 4 };
  if (start.startsWith('\0\0\xfe\xff')) return { encoding: 'utf-32be', bom: 4 };
  if (start.startsWith('\xff\xfe')) return { encoding: 'utf-16le', bom: 2 };
  if (start.startsWith('\xfe\xff')) return { encoding: 'utf-16be', bom: 2 };
  if (requested) return { encoding: checkEncoding(requested), bom: 0 };
  // Every syntax that mjld reads starts with an ASCII character.
  if (/^[^\0]\0[^\0]/.test(start)) return { encoding: 'utf-16le', bom: 0 };
  if (/^\0[^\0].[^\0]/s.test(start)) return { encoding: 'utf-16be', bom: 0 };
  const declared = /^\s*<\?xml[^>]*\sencoding\s*=\s*["']([\w.:-]+)["']/.exec(start)?.[1];
  // A declaration that can be read as ASCII is not UTF-16, whatever it says.
  return { encoding: declared && !/^utf-?(16|32)/i.test(declared) ? checkEncoding(declared) : 'utf-8', bom: 0 };
}

/** Decodes a piece of a stream; a call with no bytes ends it. Throws on bytes that are not valid. */
type Decoder = (bytes?: Buffer) => string;

function createDecoder(encoding: string): Decoder {
  if (encoding === 'windows-1252') {
    return (bytes) =>
      bytes?.toString('latin1').replace(/[\x80-\x9f]/g, (c) => WINDOWS_1252[c.charCodeAt(0) - 0x80]) ?? '';
  }
  if (encoding.startsWith('utf-32')) {
    let rest = Buffer.alloc(0);
    return (bytes) => {
      if (!bytes && rest.length > 0) throw new RangeError('cut short');
      let text = '';
      for (rest = Buffer.concat([rest, bytes ?? rest]); rest.length >= 4; rest = rest.subarray(4)) {
        text += String.fromCodePoint(encoding === 'utf-32le' ? rest.readUInt32LE() : rest.readUInt32BE());
      }
      if (!text.isWellFormed()) throw new RangeError('a lone surrogate');
      return text;
    };
  }
  const decoder = new TextDecoder(encoding, { fatal: true, ignoreBOM: true });
  return (bytes) => decoder.decode(bytes, { stream: bytes !== undefined });
}

async function* transcode(chunks: Chunks, encoding: string, file: string): AsyncGenerator<Buffer> {
  const decode = createDecoder(encoding);
  let line = 1;
  let texts: string[] = [];
  const take = (bytes?: Buffer): void => {
    try {
      texts.push(decode(bytes));
    } catch {
      throw badBytes(file, line + countLines(Buffer.from(texts.join(''))), encoding);
    }
  };
  // In little-endian encodings, the line feed is complete only some bytes after its 0x0A.
  const tail = { 'utf-16le': 2, 'utf-32le': 4 }[encoding] ?? 1;
  for await (const chunk of chunks) {
    // Line by line, because a decoder does not say where it failed.
    for (let start = 0, end; start < chunk.length; start = end) {
      const feed = chunk.indexOf(10, start);
      end = feed < 0 ? chunk.length : feed + tail;
      take(chunk.subarray(start, end));
    }
    const decoded = Buffer.from(texts.join(''));
    line += countLines(decoded);
    texts = [];
    yield decoded;
  }
  take();
}

/**
 * Unpacks a text file and brings it to UTF-8, without its byte order mark. Bytes that were UTF-8 all along are not
 * checked here: `checkedUtf8` does that, or a parser that can reject single lines.
 */
export async function openText(
  source: Chunks,
  file: string,
  requested?: string,
): Promise<{ head: string; chunks: Chunks }> {
  const raw = await peek(unpacked(source, file), HEAD_BYTES);
  if (isZip(raw.head))
    throw new DataError('this is a zip archive, which is read only for RDF. Unpack it first.', { file });
  if (isLzma(raw.head))
    throw new DataError('this is an lzma file, which mjld does not read. Pipe it in through xz -dc.', { file });
  if (raw.head.toString('latin1', 257, 265).match(/^ustar(\x0000| {2}\0)/))
    throw new DataError('this is a tar archive. Unpack it with tar -xf, and name the folder.', { file });
  const { encoding, bom } = detectEncoding(raw.head, requested);
  const body = skipBytes(raw.chunks, bom);
  const { head, chunks } = await peek(encoding === 'utf-8' ? body : transcode(body, encoding, file), HEAD_BYTES);
  const text = head.toString();
  const markup = text.replace(/<\?xml[^>]*>|<!--[^]*?-->/g, '');
  if (/^\s*<(!doctype\s+html|html[\s>]|head>|body[\s>])/i.test(markup)) {
    throw new DataError('this is a web page (HTML), not data. Download the raw file instead.', { file });
  }
  return { head: text, chunks };
}

/** The start of the first line that is not valid UTF-8. */
function firstBadLine(bytes: Buffer): number {
  for (let start = 0, end; ; start = end) {
    end = bytes.indexOf(10, start) + 1 || bytes.length;
    if (!isUtf8(bytes.subarray(start, end))) return start;
  }
}

/** Cuts chunks between characters, and refuses bytes that are not UTF-8 rather than turn them into U+FFFD. */
export async function* checkedUtf8(chunks: Chunks, file: string): AsyncGenerator<Buffer> {
  let rest: Buffer = Buffer.alloc(0);
  let line = 1;
  for await (const chunk of chunks) {
    const bytes = rest.length > 0 ? Buffer.concat([rest, chunk]) : chunk;
    let end = bytes.length;
    while (end > 0 && bytes.length - end < 3 && (bytes[end - 1] & 0xc0) === 0x80) end--;
    end = bytes[end - 1] >= 0xc0 ? end - 1 : bytes.length;
    const whole = bytes.subarray(0, end);
    if (!isUtf8(whole)) {
      // What comes before may hold an earlier error, which must win wherever the chunks were cut.
      const good = whole.subarray(0, firstBadLine(whole));
      yield good;
      throw badBytes(file, line + countLines(good));
    }
    line += countLines(whole);
    rest = bytes.subarray(end);
    yield whole;
  }
  if (!isUtf8(rest)) throw badBytes(file, line);
  yield rest;
}

/** Reads a model, a context or a plan. A fault in one is a usage error. */
export async function readSettingsFile(path: string, encoding?: string): Promise<string> {
  try {
    const parts: Buffer[] = [];
    let size = 0;
    for await (const chunk of unpacked(readFileChunks(path), path)) {
      if ((size += chunk.length) > LIMITS.settingsFile) {
        throw new DataError(`it is larger than ${megabytes(LIMITS.settingsFile)}. Is it the right file?`, {
          file: path,
        });
      }
      parts.push(chunk);
    }
    const bytes = Buffer.concat(parts);
    // --encoding is meant for the data, so it applies here only where UTF-8 cannot be right.
    const { chunks } = await openText(readStreamChunks([bytes]), path, isUtf8(bytes) ? undefined : encoding);
    let text = '';
    for await (const chunk of checkedUtf8(chunks, path)) text += chunk.toString();
    return text;
  } catch (cause) {
    throw new UsageError(messageOf(cause), { cause });
  }
}
