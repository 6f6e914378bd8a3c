// MJLD_TEST_SCALE multiplies the work of the seeded and exhaustive tests, whose defaults are small.
const SCALE = Number(process.env.MJLD_TEST_SCALE || 1);
if (!(SCALE >= 1 && SCALE < Infinity))
  throw new Error(`MJLD_TEST_SCALE is "${process.env.MJLD_TEST_SCALE}". Set it to a number of 1 or more.`);

/** A count of runs or documents. The environment variable `variable`, where it is set, gives the count outright. */
export function scaled(count, variable) {
  return Number((variable && process.env[variable]) || Math.round(count * SCALE));
}

/** Every `step`th item, and all of them once the scale reaches `step`. */
export function thinned(items, step) {
  const stride = Math.ceil(step / SCALE);
  return items.filter((_, index) => index % stride === 0);
}

/** The options of a test that takes too long for the default run, which must stay under ten minutes. */
export const LONG = { skip: SCALE === 1 && 'it takes long. Set MJLD_TEST_SCALE=2 to run it.' };
