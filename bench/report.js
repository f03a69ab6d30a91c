export function heading(text) {
  console.log(`\n== ${text}`);
}

/** A figure with three significant digits, or a dash where there is none. */
export function show(value) {
  if (!Number.isFinite(value)) return '-';
  return value >= 100 ? String(Math.round(value)) : value.toPrecision(3);
}

/** A line for each column, and the results side by side. `columns` maps a title to a function of a result. */
export function table(results, columns) {
  const rows = Object.entries({ '': (result) => result.name, ...columns });
  for (const [title, cell] of rows) {
    const cells = results.map((result) => ` ${cell(result)}`.padStart(25));
    console.log(`  ${title.padEnd(30)}${cells.join('')}`);
  }
}

export function note(text) {
  console.log(`  ${text}`);
}

/** A target that is missed, or could not be measured, makes the exit status 1. */
export function target(what, figure, met) {
  note(`${met ? 'met   ' : 'MISSED'}  ${what}: ${figure}`);
  if (!met) process.exitCode = 1;
}

export function atMost(what, value, limit, unit) {
  target(`${what}, at most ${limit}${unit}`, `${show(value)}${unit}`, value <= limit);
}

export function exactlyOnce({ raised, lost, repeated, stray }, what = 'each event out exactly once') {
  const figure = `${raised} raised, ${lost} lost, ${repeated} repeated, ${stray} never raised`;
  target(what, figure, raised > 0 && lost + repeated + stray === 0);
}

export const EVENT_COLUMNS = {
  'events raised': (result) => result.raised,
  'lost / repeated / never raised': ({ lost, repeated, stray }) => `${lost} / ${repeated} / ${stray}`,
};
