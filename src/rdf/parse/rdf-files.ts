import { open } from 'node:fs/promises';
import { join } from 'node:path';
import { cannot, MjldError } from '../../base/errors.js';
import { abortable, breathe, type Warn } from '../../base/hooks.js';
import { MB } from '../../base/limits.js';
import { compareText } from '../../base/order.js';
import { isHidden, namesInFolder, statOf } from '../../io/folder.js';
import { closeChunks, peek, readFileChunks, readStreamChunks, type Chunks } from '../../io/input.js';
import { checkMagic, isZip, MAGIC_BYTES, oneLayerDeeper, unpack, unpackedName } from '../../io/packed/unpack.js';
import { listZip, type Seekable } from '../../io/packed/zip.js';
import { Scratch, Shelf } from '../../spill/scratch.js';
import { formatOfPath, type Format } from '../formats.js';

/** One file, unpacked. It must be read before the next is asked for. */
export interface RdfFile {
  name: string;
  stream: Chunks;
}

export interface FileOptions {
  /** Where a zip goes that cannot be read in place. */
  scratch?: Scratch;
  format?: Format;
  context?: unknown;
  signal?: AbortSignal;
  warn: Warn;
}

interface Member {
  name: string;
  /** Returns undefined if it is no ordinary file. */
  open(): Promise<{ chunks: Chunks; path?: string } | undefined>;
}

const NAMES_SHOWN = 20;
const BYTES_SEARCHED = 64 * 1024;

function isNamedAsRdf(name: string): boolean {
  const bare = unpackedName(name);
  return !isHidden(name) && (formatOfPath(bare) !== undefined || /\.(owl|rdfs|skos|n3|zip)$/i.test(bare));
}

function curlLine(url: string): string {
  const name = /\/\/[^/]*\/(?:[^?#]*\/)?(\w[\w.-]*)(?:[?#]|$)/.exec(url)?.[1] ?? 'data';
  // The address of a vocabulary often serves a web page, unless RDF is asked for.
  const accept = isNamedAsRdf(name) ? '' : " -H 'Accept: text/turtle, application/rdf+xml, application/ld+json'";
  return `curl -fL${accept} -o ${name} '${url.replaceAll("'", "'\\''")}'`;
}

/** The bytes that reading a path will take, or NaN if that is not known. Throws if it is not there. */
export async function sizeOfPath(path: string): Promise<number> {
  const status = await statOf(path).catch((error) => {
    if (!/^(https?|ftp):\/\//i.test(path)) throw error;
    throw new MjldError('io', `mjld reads files, not URLs. Download it, and name the file: ${curlLine(path)}`);
  });
  if (!status.isDirectory()) return status.isFile() ? status.size : NaN;
  let total = 0;
  for (const name of (await namesInFolder(path)).filter(isNamedAsRdf)) total += (await statOf(join(path, name))).size;
  return total;
}

/** Finds the RDF in what the user named: a file, packed or not, a zip or a folder. */
export class RdfFiles {
  constructor(
    private readonly options: FileOptions,
    private readonly onBytes: (count: number) => void,
  ) {}

  async *ofPath(path: string): AsyncGenerator<RdfFile> {
    const status = await statOf(path);
    const files = status.isDirectory()
      ? this.inFolder(path)
      : this.inFile(this.counted(readFileChunks(path)), path, 0, status.isFile() ? path : undefined);
    yield* atLeastOne(files, path);
  }

  ofStream(stream: Parameters<typeof readStreamChunks>[0], name: string): AsyncGenerator<RdfFile> {
    return atLeastOne(this.inFile(this.counted(readStreamChunks(stream, this.options.signal)), name, 0), name);
  }

  private async *counted(chunks: AsyncGenerator<Buffer>): AsyncGenerator<Buffer> {
    try {
      for (let next; !(next = await abortable(chunks.next(), this.options.signal)).done;) {
        this.onBytes(next.value.length);
        yield next.value;
      }
    } finally {
      chunks.return(undefined).catch(() => undefined);
    }
  }

  /** `path` is given if the same bytes can be read there at any offset. */
  private async *inFile(source: Chunks, name: string, outer: number, path?: string): AsyncGenerator<RdfFile> {
    const raw = await peek(source, MAGIC_BYTES);
    try {
      checkMagic(raw.head, name);
      const { head, chunks, layers } = await unpack(raw.chunks, name, outer);
      if (!isZip(head)) return yield { name, stream: chunks };
      const inner = oneLayerDeeper(layers, name);
      yield* path !== undefined && layers === outer ? this.inZipAt(path, inner) : this.inZipStream(chunks, name, inner);
    } finally {
      // After an error, a read of a silent pipe may be pending, and this would wait for it.
      closeChunks(raw.chunks).catch(() => undefined);
    }
  }

  private async *inFolder(folder: string): AsyncGenerator<RdfFile> {
    const members = (await namesInFolder(folder)).map((name): Member => {
      const path = join(folder, name);
      return {
        name,
        open: async () =>
          (await statOf(path)).isFile() ? { chunks: this.counted(readFileChunks(path)), path } : undefined,
      };
    });
    yield* this.among(members, folder.replace(/(?<=.)[/\\]+$/, ''), 0);
  }

  private async *inZipAt(path: string, layers: number): AsyncGenerator<RdfFile> {
    const fail = cannot(`read ${path}`);
    const file = await open(path).catch(fail);
    try {
      const { size } = await file.stat();
      // The first chunk was counted when it showed that this is a zip.
      let uncounted = Math.max(0, size - MB);
      const read = async (offset: number, length: number): Promise<Buffer> => {
        const { buffer, bytesRead } = await file.read(Buffer.allocUnsafe(length), 0, length, offset).catch(fail);
        this.onBytes(Math.min(bytesRead, uncounted));
        uncounted = Math.max(0, uncounted - bytesRead);
        return buffer.subarray(0, bytesRead);
      };
      yield* this.inZip({ size, read }, path, layers);
    } finally {
      await file.close();
    }
  }

  /** A zip's directory is at its end, so one from a pipe or from another archive is put aside first. */
  private async *inZipStream(chunks: Chunks, name: string, layers: number): AsyncGenerator<RdfFile> {
    const shelf = new Shelf(this.options.scratch ?? new Scratch());
    try {
      let size = 0;
      for await (const chunk of chunks) size += shelf.spill(chunk).length;
      shelf.flush();
      const read = async (offset: number, length: number): Promise<Buffer> =>
        offset < size ? shelf.get({ offset, length: Math.min(length, size - offset) }) : Buffer.alloc(0);
      yield* this.inZip({ size, read }, name, layers);
    } finally {
      shelf.close();
    }
  }

  private async *inZip(bytes: Seekable, name: string, layers: number): AsyncGenerator<RdfFile> {
    const members = (await listZip(bytes, name)).map((member): Member => ({
      name: member.name,
      open: () => Promise.resolve({ chunks: member.open() }),
    }));
    yield* this.among(members, name, layers);
  }

  private async *among(members: Member[], parent: string, layers: number): AsyncGenerator<RdfFile> {
    const passed: string[] = [];
    for (const member of members.sort((a, b) => compareText(a.name, b.name))) {
      await breathe(this.options.signal);
      const opened = isNamedAsRdf(member.name) ? await member.open() : undefined;
      let isRead = false;
      const files = opened ? this.inFile(opened.chunks, `${parent}/${member.name}`, layers, opened.path) : [];
      for await (const file of files) {
        const checked = await this.ifRdf(file);
        isRead ||= checked !== undefined;
        if (checked) yield checked;
      }
      if (!isRead) passed.push(member.name);
    }
    if (passed.length === 0) return;
    const more = passed.length > NAMES_SHOWN ? ` and ${passed.length - NAMES_SHOWN} more` : '';
    this.options.warn(
      'passed-over',
      `in ${parent}, these were passed over as not RDF: ${passed.slice(0, NAMES_SHOWN).join(', ')}${more}.`,
    );
  }

  /** Most files named .json or .xml are not RDF, so these must show that they are. */
  private async ifRdf(file: RdfFile): Promise<RdfFile | undefined> {
    const { format, context } = this.options;
    const kind = /\.(json|xml)$/i.exec(unpackedName(file.name))?.[1].toLowerCase();
    if (!kind || format || (kind === 'json' && context !== undefined)) return file;
    const { head, chunks } = await peek(file.stream, BYTES_SEARCHED);
    // Without its zeros, UTF-16 shows the same signs.
    const text = head.toString('latin1').replaceAll('\0', '');
    if (/22-rdf-syntax-ns#|"@(context|graph|id|type)"/.test(text)) return { name: file.name, stream: chunks };
    // Damage may have hidden the signs, and only the checksum at the end would tell.
    for await (const _ of chunks) await breathe(this.options.signal);
    return undefined;
  }
}

/** A folder or a zip with no RDF is a mistake, not an empty graph. */
async function* atLeastOne(files: AsyncIterable<RdfFile>, name: string): AsyncGenerator<RdfFile> {
  let isEmpty = true;
  for await (const file of files) {
    isEmpty = false;
    yield file;
  }
  if (isEmpty)
    throw new MjldError('io', `${name} holds no RDF file, such as a .ttl, .nt, .rdf or .jsonld. Is it the right one?`);
}
