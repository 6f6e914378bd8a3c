// Copies chosen files of git repositories, at pinned commits, into one folder.
import { execFileSync } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, mkdtempSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

/** Some tests depend on exact bytes. These attributes overrule the user's settings and the repository's own. */
const NO_CONVERSION = '* -text -eol -filter -ident -working-tree-encoding\n';

/** Checks out only the wanted paths, with no history and without the contents of any other file. */
function checkOut({ commit, paths, without = [] }, url, folder) {
  // In a git hook, these variables would point every command at the project's own repository.
  const env = { ...process.env, GIT_DIR: undefined, GIT_WORK_TREE: undefined, GIT_INDEX_FILE: undefined };
  const git = (...words) => execFileSync('git', words, { cwd: folder, env, stdio: 'pipe' });
  git('init', '--quiet');
  git('remote', 'add', 'origin', url);
  git('config', 'core.sparseCheckout', 'true');
  git('config', 'core.sparseCheckoutCone', 'false');
  const patterns = [...paths.map(([from]) => `/${from}`), ...without.map((pattern) => `!${pattern}`)];
  const info = join(folder, '.git', 'info');
  mkdirSync(info, { recursive: true });
  writeFileSync(join(info, 'sparse-checkout'), `${patterns.join('\n')}\n`);
  writeFileSync(join(info, 'attributes'), NO_CONVERSION);
  git('fetch', '--quiet', '--depth=1', '--filter=blob:none', '--no-tags', 'origin', commit);
  git('checkout', '--quiet', '--detach', commit);
}

/**
 * Fetches `sources`, which look like those of test-data-sources.js, from the repositories under the URL `host`.
 * The files are gathered beside `target` and renamed at the end, so `target` exists only when it is complete.
 */
export function fetchFromGit(sources, target, { host, onFetch = () => {} }) {
  mkdirSync(dirname(target), { recursive: true });
  const scratch = mkdtempSync(`${target}.partial-`);
  const gathered = join(scratch, 'gathered');
  try {
    for (const source of sources) {
      onFetch(source);
      const checkout = mkdtempSync(join(scratch, 'checkout-'));
      checkOut(source, `${host}/${source.repository}`, checkout);
      for (const [from, to] of source.paths) {
        if (!existsSync(join(checkout, from)))
          throw new Error(`${source.repository} has no ${from} at the commit ${source.commit}.`);
        cpSync(join(checkout, from), join(gathered, to), { recursive: true });
      }
    }
    // Another run may have finished the same fetch meanwhile.
    if (!existsSync(target)) renameSync(gathered, target);
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
}
