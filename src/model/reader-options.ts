import type { Hooks, Warn } from '../base/hooks.js';
import { chooseJobs } from '../base/workers.js';
import { checkEncoding } from '../io/decode.js';
import { parseFormat } from '../rdf/formats.js';
import type { ReadOptions } from '../rdf/parse/read.js';
import type { Settings } from './settings.js';

export interface InputOptions extends Hooks {
  format?: string;
  encoding?: string;
  jobs?: number;
}

/** The options for the RDF parsers. Throws if an option is wrong. */
export function readerOptions(options: InputOptions, settings: Settings, warn: Warn): Omit<ReadOptions, 'blockBytes'> {
  const { format, encoding, signal, onProgress } = options;
  const { genid, inputBase: baseIri, isInputBaseChosen: isBaseChosen, allowRemoteContexts, contextMap } = settings;
  if (encoding !== undefined) checkEncoding(encoding);
  return {
    format: format === undefined ? undefined : parseFormat(format),
    jobs: chooseJobs(options.jobs),
    context: settings.context?.context,
    ...{ encoding, signal, onProgress, genid, baseIri, isBaseChosen, allowRemoteContexts, contextMap, warn },
  };
}
