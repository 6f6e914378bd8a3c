import type { Warn } from '../../base/hooks.js';
import type { Scratch } from '../../spill/scratch.js';
import { FileSource } from './file-source.js';
import { ServerSource, type ServerSourceOptions } from './server-source.js';
import type { DocumentSource } from './source.js';

export interface SourceOptions extends ServerSourceOptions {
  /** Read mongodump's folder or archive, a `.bson` file or JSON instead of a server. `-` is stdin. */
  from?: string;
  encoding?: string;
}

export function openSource(options: SourceOptions, scratch: Scratch, warn: Warn): Promise<DocumentSource> {
  return options.from === undefined
    ? ServerSource.open(options, scratch, warn)
    : FileSource.open(options.from, options, scratch);
}
