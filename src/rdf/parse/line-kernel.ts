import { isUtf8 } from 'node:buffer';
import compiled from '#kernel';
import { Block } from '../blocks/block.js';
import { RDF, XSD_STRING } from '../vocabulary.js';

/* Runs kernel/lines.ts, which reads the plainly spelled lines of N-Quads and N-Triples with vector instructions. */

/** What the kernel notes of a line that gives no triple. Of any other, it notes the term of its graph, or -1. */
export const EMPTY_LINE = -2;
export const UNSURE_LINE = -3;

const DATATYPES = `<${XSD_STRING}><${RDF}langString><${RDF}dirLangString>`;

interface Kernel {
  memory: { buffer: ArrayBuffer };
  reserve(length: number): number;
  parse(prefixLength: number, length: number, fileNumber: number, allowsGraph: boolean): number;
  countOfLines(): number;
  notesOfLines(): number;
}

declare const WebAssembly: {
  Module: new (bytes: Uint8Array) => object;
  Instance: new (module: object) => { exports: Kernel };
};

let kernel: Kernel | null | undefined;

/** Returns null where WebAssembly cannot run, as under `node --jitless` or a small `ulimit -v`. */
function startKernel(): Kernel | null {
  try {
    return new WebAssembly.Instance(new WebAssembly.Module(Buffer.from(compiled, 'base64'))).exports;
  } catch {
    return null;
  }
}

export interface PlainLines {
  block: Block;
  /** A note for each line. They are valid until the next call. */
  notes: Int32Array;
}

/** `bytes` ends with a line feed. IRIs that start with `genid` are blank nodes. */
export function readPlainLines(
  bytes: Buffer,
  fileNumber: number,
  allowsGraph: boolean,
  genid = '',
): PlainLines | undefined {
  if (kernel === undefined) kernel = startKernel();
  if (!kernel) return undefined;
  const head = Buffer.from(genid + DATATYPES);
  const length = head.length + bytes.length;
  const start = kernel.reserve(length);
  const input = new Uint8Array(kernel.memory.buffer, start, length);
  input.set(head);
  input.set(bytes, head.length);
  if (!isUtf8(bytes)) spoilInvalidLines(bytes, input.subarray(head.length));
  const at = kernel.parse(Buffer.byteLength(genid), length, fileNumber, allowsGraph);
  const { buffer } = kernel.memory;
  const [words] = new Int32Array(buffer, at, 1);
  return {
    block: new Block(new Int32Array(buffer.slice(at, at + 4 * words))),
    notes: new Int32Array(buffer, kernel.notesOfLines(), kernel.countOfLines()),
  };
}

/** The kernel does not check UTF-8, so a line that is not valid gets a first byte that makes the kernel unsure. */
function spoilInvalidLines(bytes: Buffer, copy: Uint8Array): void {
  for (let start = 0, end; (end = bytes.indexOf(10, start)) >= 0; start = end + 1)
    if (!isUtf8(bytes.subarray(start, end))) copy[start] = 0;
}
