function judged({ value, text, least, most }) {
  const target = least ? `at least ${least}` : most ? `at most ${most}` : '';
  return `${value.toFixed(value < 10 ? 2 : 1)}× ${text}${target && ` (${target}${value < least || value > most ? ': **missed**' : ''})`}`;
}

export function table(rows) {
  const lines = rows.map(({ name, quads, seconds, megabytes, memoryBound, ratios }) => {
    const memory = megabytes ? `${Math.round(megabytes)}${megabytes > memoryBound ? ' (**missed**)' : ''}` : '';
    return `| ${name} | ${quads?.toLocaleString('en-US') ?? ''} | ${seconds.toFixed(2)} | ${memory} | ${ratios.map(judged).join('; ')} |`;
  });
  return ['| Run | Quads | Seconds | Peak MB | Ratio (target) |', '| --- | ---: | ---: | ---: | --- |', ...lines].join(
    '\n',
  );
}

/** This checkout beside the other one. A ratio under 1 is in favour of this one. */
export function comparison(rows) {
  const cells = (own, other, digits) =>
    own ? [own.toFixed(digits), other.toFixed(digits), `${(own / other).toFixed(2)}×`] : ['', '', ''];
  const lines = rows
    .filter(({ other }) => other)
    .map(({ name, seconds, megabytes, other }) => [
      name,
      ...cells(seconds, other.seconds, 2),
      ...cells(megabytes, other.megabytes, 0),
    ]);
  const head = ['Run', 'Seconds', 'Other', 'Time ratio', 'Peak MB', 'Other', 'Memory ratio'];
  return [head, head.map((_, column) => (column === 0 ? '---' : '---:')), ...lines]
    .map((line) => `| ${line.join(' | ')} |`)
    .join('\n');
}

/** A bar for each run, as SVG. */
export function chart(rows) {
  const [left, width, step] = [215, 440, 24];
  const longest = Math.max(...rows.map(({ seconds }) => seconds));
  const bars = rows.map(({ name, seconds, megabytes, ratios }, index) => {
    const [y, length] = [40 + index * step, (seconds / longest) * width];
    return `<text x="${left - 8}" y="${y + 13}" text-anchor="end">${name}</text>
<rect x="${left}" y="${y}" width="${length.toFixed(1)}" height="17" fill="${ratios.length > 0 ? '#0b6e99' : '#b5b5b5'}"/>
<text x="${(left + length + 6).toFixed(1)}" y="${y + 13}">${seconds.toFixed(1)} s${megabytes ? `, ${Math.round(megabytes)} MB` : ''}</text>`;
  });
  return `<svg xmlns="http://www.w3.org/2000/svg" width="790" height="${50 + rows.length * step}" font-family="sans-serif" font-size="13">
<rect width="100%" height="100%" fill="#fff"/>
<text x="${left}" y="24" font-weight="bold">Time and peak memory: mjld in blue, baselines in grey</text>
${bars.join('\n')}
</svg>
`;
}
