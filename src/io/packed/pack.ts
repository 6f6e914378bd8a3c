import { promisify } from 'node:util';
import { gzip } from 'node:zlib';
import { UsageError } from '../../base/errors.js';
import libraries from '../../base/libraries.cjs';
import { MB } from '../../base/limits.js';

/* The packing of an output is chosen by the file's name. */

export interface Packer {
  name: 'gzip' | 'zstd';
  mediaType: string;
  extension: RegExp;
  /** The results can be joined, so parts are packed on their own and a run can resume between them. */
  pack(bytes: Uint8Array): Promise<Uint8Array>;
}

interface ZstdLibrary {
  init(): Promise<void>;
  compress(bytes: Uint8Array, level: number): Uint8Array;
}

const PACKERS: Packer[] = [
  { name: 'gzip', mediaType: 'application/gzip', extension: /\.gz$/i, pack: gzipMember },
  { name: 'zstd', mediaType: 'application/zstd', extension: /\.zstd?$/i, pack: zstdFrames },
];

/** For each packing that mjld does not write, the command that packs its standard input into `FILE`. */
const PIPES: [extension: RegExp, command: string][] = [
  [/\.(tar(\.(gz|zstd?|bz2|xz))?|t[gx]z|tbz2?|tzst|rar)$/i, ''],
  [/\.bz(ip)?2$/i, 'bzip2 > FILE'],
  [/\.xz$/i, 'xz > FILE'],
  [/\.lzma$/i, 'xz --format=lzma > FILE'],
  [/\.lz$/i, 'lzip > FILE'],
  [/\.lz4$/i, 'lz4 > FILE'],
  [/\.lzo$/i, 'lzop > FILE'],
  [/\.br$/i, 'brotli > FILE'],
  [/\.Z$/, 'compress > FILE'],
  [/\.gzip$/i, 'gzip > FILE'],
  [/\.zip$/i, 'zip FILE -'],
  [/\.7z$/i, '7z a -si FILE'],
];

const ZSTD_LEVEL = 3;
/** The library's memory never shrinks, so it is given no more than this at once. */
const ZSTD_FRAME_BYTES = 2 * MB;

/** Returns undefined for a stream or a plain file. Throws if the name promises a packing that mjld does not write. */
export function packerFor(destination: unknown): Packer | undefined {
  if (typeof destination !== 'string') return undefined;
  const command = PIPES.find(([extension]) => extension.test(destination))?.[1];
  if (command === undefined) return PACKERS.find(({ extension }) => extension.test(destination));
  const word = /^[\w./-]+$/.test(destination) ? destination : `'${destination.replaceAll("'", "'\\''")}'`;
  const remedy = command
    ? `write to standard output and add: | ${command.replace('FILE', () => word)}`
    : 'write a plain file and put it into the archive afterwards.';
  throw new UsageError(`mjld cannot pack ${destination} as its name says. End the name in .gz or .zst, or ${remedy}`);
}

/** A name without the extension of a packing that mjld writes. */
export function withoutPacking(name: string): string {
  const packer = PACKERS.find(({ extension }) => extension.test(name));
  return packer ? name.replace(packer.extension, '') : name;
}

function gzipMember(bytes: Uint8Array): Promise<Buffer> {
  return promisify(gzip)(bytes, { level: 2, chunkSize: Math.max(16384, bytes.length >> 2) });
}

let loading: Promise<ZstdLibrary> | undefined;

/** The library is libzstd as WebAssembly, since Node 20 has no zstd of its own. */
async function loadZstd(): Promise<ZstdLibrary> {
  const library = libraries.zstdPacker() as ZstdLibrary;
  await library.init();
  return library;
}

/** No bytes give one empty frame, so that an empty output is still a zstd file. */
async function zstdFrames(bytes: Uint8Array): Promise<Buffer> {
  const zstd = await (loading ??= loadZstd());
  const frames: Uint8Array[] = [];
  for (let at = 0; at === 0 || at < bytes.length; at += ZSTD_FRAME_BYTES)
    frames.push(zstd.compress(bytes.subarray(at, at + ZSTD_FRAME_BYTES), ZSTD_LEVEL));
  return Buffer.concat(frames);
}
