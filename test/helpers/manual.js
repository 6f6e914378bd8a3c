// Reads the pages of the manual, for the tests that run it. CONTRIBUTING.md explains how its blocks are marked.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from './files.js';

export const read = (path) => readFileSync(join(ROOT, path), 'utf8');

export const PAGES = [
  'README.md',
  'CONTRIBUTING.md',
  ...readdirSync(join(ROOT, 'docs'), { recursive: true }).map((file) => `docs/${file}`),
].filter((file) => file.endsWith('.md'));

/** The fenced blocks of a page. A block's `role` is the word after its language. */
export function blocksOf(page) {
  const whole = read(page);
  return [...whole.matchAll(/^```(\w+) ?(\S*)\n(.*?)^```$/gms)].map(({ 1: language, 2: role, 3: text, index }) => ({
    language,
    role,
    text,
    line: whole.slice(0, index).split('\n').length,
  }));
}

export const isFile = ({ role }) => role.includes('.');
