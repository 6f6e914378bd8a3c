// The rows of a suite's table, and the ratios in them.
const MEMORY_BOUND = 512;

/** A ratio of two results. `least` or `most` is its target. */
export function ratio(value, text, target = {}) {
  return { value, text, ...target };
}

export function faster(result, baseline, name, least) {
  return ratio(baseline.seconds / result.seconds, `as fast as ${name}`, { least });
}

export function slower(result, baseline, name, most) {
  return ratio(result.seconds / baseline.seconds, `the time of ${name}`, { most });
}

export function rowsOf(results, ratios) {
  return Object.entries(results).map(([name, result]) => ({
    name,
    ...result,
    ratios: ratios[name] ?? [],
    memoryBound: ratios[name] && MEMORY_BOUND,
  }));
}
