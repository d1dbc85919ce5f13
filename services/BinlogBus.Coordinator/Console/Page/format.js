const whole = new Intl.NumberFormat('en-US', { maximumFractionDigits: 0 });

export const number = value => whole.format(value);

export const count = (value, noun) => `${number(value)} ${noun}${value === 1 ? '' : 's'}`;

export const rate = value => (value > 0 && value < 10 ? value.toFixed(1) : number(value));

/** Only no time at all is shown as zero. */
export function duration(seconds) {
  if (seconds == null) return 'unknown';
  if (seconds <= 0) return '0 s';
  if (seconds < 10) return `${(Math.ceil(seconds * 10) / 10).toFixed(1)} s`;
  if (seconds < 120) return `${number(seconds)} s`;
  return seconds < 7200 ? `${number(seconds / 60)} min` : `${number(seconds / 3600)} h`;
}

export const age = time => duration(Math.round((Date.now() - Date.parse(time)) / 1000));

export const moment = time => new Date(time).toLocaleString('en-GB', { dateStyle: 'medium', timeStyle: 'medium' });

export const capital = text => text.charAt(0).toUpperCase() + text.slice(1);

/** The total is an estimate, so a load that still runs never shows 100. Null while there is no estimate. */
export const loadPercent = load =>
  (load.rows_estimated > 0 ? Math.min(99, Math.floor(100 * load.rows_loaded / load.rows_estimated)) : null);

export const loadSummary = load => [
  load.rows_estimated > load.rows_loaded
    ? `${number(load.rows_loaded)} of about ${count(load.rows_estimated, 'row')}`
    : count(load.rows_loaded, 'row'),
  `${rate(load.rows_per_second)} rows/s`,
  load.seconds_left == null ? 'time left unknown' : `about ${duration(load.seconds_left)} left`,
  `${count(load.tables_left, 'table')} to go`,
].join(' · ');
