import type { IncomingMessage, ServerResponse } from 'node:http';
import { finished, type Readable } from 'node:stream';
import { attempt } from '../../base/errors.js';
import { MB } from '../../base/limits.js';
import type { Site } from '../options.js';
import { Problem, type Reply } from './problem.js';
import { Queue } from './queue.js';

/** The most bytes of replies that clients have yet to read. */
const UNSENT_BYTES = 64 * MB;
/** A body is written in pieces of this size. One that is no larger goes to the system at once, so it is not counted. */
const PIECE_BYTES = 64 * 1024;
/** About how many bytes of replies are built at once. */
const BUILDING_BYTES = 16 * MB;
/** How many replies are built at once. There are at least two, so that one slow query does not stop all others. */
const [FEWEST_BUILDS, MOST_BUILDS] = [2, 128];
/** How much of the expected size is left after a smaller reply. */
const DECAY = 0.9;

/** Bounds the memory of the replies that are being built, and of those that are being sent. */
export class Traffic {
  /** A reply's size is known only once it is built, so it is expected to be as large as the largest recent one. */
  private expectedBytes = BUILDING_BYTES;
  private readonly builds = new Queue(() =>
    Math.min(MOST_BUILDS, Math.max(FEWEST_BUILDS, BUILDING_BYTES / this.expectedBytes)),
  );
  private readonly unsent = new Queue(() => UNSENT_BYTES);
  /** The sizes of the replies that wait for room. Another request for one of them waits too, without building it first. */
  private readonly waiting = new Map<string, number>();

  constructor(private readonly site: Pick<Site, 'maxWait' | 'sendTimeout'>) {}

  /**
   * Builds a reply in its turn, and passes it to `send` once there is room for it. A reply that finds no room is let go
   * while its request waits, and is then built again. So `build` must be safe to repeat.
   */
  async admit(
    request: IncomingMessage,
    build: () => Promise<Reply | undefined>,
    send: (reply: Reply | undefined) => void,
  ): Promise<void> {
    const deadline = performance.now() + this.site.maxWait * 1000;
    const key = [request.method, request.url, request.headers.accept, request.headers['if-none-match']].join('\n');
    let reserved = 0;
    const releaseReserved = (): void => {
      this.unsent.release(reserved);
      reserved = 0;
    };
    /** Returns the bytes that the reply needs if there is no room for it, and otherwise 0. */
    const tryToSend = async (): Promise<number> => {
      if (!(await this.builds.take(1, deadline))) throw busy();
      try {
        if (request.socket.destroyed) return 0;
        if (reserved === 0 && this.waiting.has(key)) return this.waiting.get(key)!;
        const reply = await build();
        const size = Buffer.byteLength(reply?.body ?? '');
        this.expectedBytes = Math.max(size, this.expectedBytes * DECAY);
        if (isCounted(request, size) && size > reserved) {
          releaseReserved();
          if (!this.unsent.tryTake(size)) return size;
          reserved = size;
        }
        send(reply);
        return 0;
      } finally {
        this.builds.release(1);
      }
    };
    try {
      for (let needed; (needed = await tryToSend()) > 0; reserved = needed) {
        this.waiting.set(key, needed);
        const hasRoom = await this.unsent.take(needed, deadline);
        this.waiting.delete(key);
        if (!hasRoom) throw busy();
      }
    } finally {
      releaseReserved();
    }
  }

  /** Ends a response with its body, which counts as unsent until the client has read it or is dropped. */
  end(request: IncomingMessage, response: ServerResponse, body: Reply['body'] = ''): void {
    const size = Buffer.byteLength(body);
    if (!isCounted(request, size) || request.socket.destroyed) return void response.end(body);
    this.unsent.force(size);
    const bytes = typeof body === 'string' ? Buffer.from(body) : body;
    void writeInPieces(request, response, bytes, this.site.sendTimeout).then(() => this.unsent.release(size));
  }
}

/** Sends a body while it is made. If that fails, the connection is broken, so that the body does not look complete. */
export function sendStream(
  { socket }: IncomingMessage,
  response: ServerResponse,
  body: Readable,
  onError: (error: Error) => void,
): void {
  finished(body, (error) => {
    if (!error) return;
    onError(error);
    // Under HTTP/1.0 an orderly close ends a body, so the connection is reset. Only a plain TCP socket can do that.
    attempt(() => socket.resetAndDestroy());
    socket.destroy();
  });
  body.pipe(response);
}

function isCounted({ method }: IncomingMessage, size: number): boolean {
  return size > PIECE_BYTES && method !== 'HEAD';
}

/** Resolves once the body is sent or the connection is closed. It closes one that takes nothing for `seconds`. */
function writeInPieces(
  { socket }: IncomingMessage,
  response: ServerResponse,
  body: Buffer,
  seconds: number,
): Promise<void> {
  return new Promise((resolve) => {
    const timer = setTimeout(() => socket.destroy(), seconds * 1000).unref();
    let at = 0;
    const write = (): void => {
      timer.refresh();
      while (at < body.length) if (!response.write(body.subarray(at, (at += PIECE_BYTES)))) return;
      if (!response.writableEnded) response.end();
    };
    const finish = (): void => {
      clearTimeout(timer);
      socket.off('close', finish);
      resolve();
    };
    // A response that waits behind another on its connection does not hear that the connection has closed.
    socket.once('close', finish);
    response.once('finish', finish).on('drain', write);
    write();
  });
}

function busy(): Problem {
  return new Problem(503, 'the server is busy with other answers. Try again soon.', {
    headers: { 'Retry-After': '5' },
  });
}
