import { chart } from './chart.js';
import { h } from './dom.js';
import { count, duration, loadPercent, loadSummary, number, rate } from './format.js';
import { button, fold, paged, phaseBadge, section } from './parts.js';
import { pause, resume, resync } from './verbs.js';

export const throughput = source => source.rows_per_second + (source.load?.rows_per_second ?? 0);

export const isPaused = source => source.phase === 'paused' || source.phase === 'pausing';

export const lagText = ({ phase, lag_seconds }) => (phase === 'finished' ? 'none' : duration(lag_seconds));

export function sourcesView(task, history) {
  const times = history.times.map(time => Date.parse(time));
  const span = times.length > 1 && `Charts show the last ${duration(Math.round((times.at(-1) - times[0]) / 1000))}`;
  const [shown, more] = paged('sources', task.sources, 16);
  return section('Sources', h('span', { class: 'quiet' }, span),
    h('div', { class: 'card scrolls' }, h('table', { class: 'sources' },
      h('thead', null, h('tr', null,
        ['Source', 'Phase', 'Lag', 'Rows a second', 'Tables'].map(title => h('th', { scope: 'col' }, title)), h('td'))),
      shown.map(source => sourceView(task, source, times, history.sources.find(past => past.source === source.source))))),
    more,
    heldView(task));
}

function sourceView(task, source, times, past) {
  const name = source.source;
  const lag = chart(`Lag of ${name}`, times, past?.lag_seconds ?? [], source.lag_seconds, duration);
  const rows = chart(`Rows a second of ${name}`, times, past?.rows_per_second ?? [], throughput(source), rate);
  const flowing = source.held_count > 0 && source.held_count < source.table_count && source.flowing_lag_seconds != null;
  return h('tbody', { key: name },
    h('tr', null,
      h('th', { scope: 'row' }, name, h('small', { title: source.gtid_set }, source.position)),
      h('td', null, phaseBadge(source.phase), h('small', { title: 'The worker that applies it' }, source.worker)),
      trend('lag', lagText(source), lag),
      trend('rows', rate(throughput(source)), rows),
      h('td', null,
        number(source.table_count),
        source.held_count > 0 && h('span', { class: 'held-count' }, ` · ${number(source.held_count)} held`),
        flowing && h('small', null, `the rest lag ${duration(source.flowing_lag_seconds)}`)),
      h('td', { class: 'verbs' }, source.phase !== 'finished' && (isPaused(source)
        ? button('Resume…', () => resume(task, name), name)
        : button('Pause…', () => pause(task, name), name)))),
    source.load && h('tr', null, h('td', { colspan: 6, class: 'load' }, loadView(name, source.load))));
}

const trend = (kind, now, { caption, picture }) => h('td', null,
  h('div', { class: `trend ${kind}` }, h('div', null, h('strong', null, now), h('small', null, caption)), picture));

function loadView(name, load) {
  const percent = loadPercent(load);
  return h('div', { class: 'row' },
    h('progress', { max: 100, value: percent, 'aria-label': `Load of ${name}` }),
    percent != null && h('strong', null, `${percent}%`),
    h('span', { class: 'quiet' }, loadSummary(load)));
}

function heldView(task) {
  const total = task.sources.reduce((sum, source) => sum + source.held_count, 0);
  return total > 0 && fold('held', false, count(total, 'held table'), () => {
    const listed = task.sources.flatMap(({ source, held }) => held.map(table => ({ source, ...table })));
    const [shown, more] = paged('held', listed, 20);
    return [
      h('div', { class: 'card scrolls' }, h('table', { class: 'held-tables' },
        h('thead', null, h('tr', null, ['Table', 'Why', 'Rows held'].map(title => h('th', { scope: 'col' }, title)), h('td'))),
        h('tbody', null, shown.map(({ source, table, reason, held_rows }) => h('tr', { key: `${source}/${table}` },
          h('th', { scope: 'row' }, h('code', null, `${source}/${table}`)),
          h('td', null, reason),
          h('td', null, number(held_rows)),
          h('td', { class: 'verbs' }, button('Resync…', () => resync(task, source, table), `${source}/${table}`))))))),
      more,
      !more && total > listed.length && h('p', { class: 'more quiet' }, `${number(total - listed.length)} more are not listed.`),
    ];
  });
}
