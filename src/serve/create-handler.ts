import type { Handler } from './handler.js';
import type { HandlerOptions } from './options.js';

/** Answers requests for a database's IRIs, lists and fragments. Its modules are loaded only for those who call it. */
export async function createHandler(options: HandlerOptions = {}): Promise<Handler> {
  return (await import('./handler.js')).openHandler(options);
}
