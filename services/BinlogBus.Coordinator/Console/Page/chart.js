import { h } from './dom.js';

const WIDTH = 300;
const HEIGHT = 40;

/** Values over time, from zero up to their peak, with a gap where one is not known. The peak counts the present too. */
export function chart(subject, times, values, present, format) {
  const peak = Math.max(0, present, ...values);
  const x = index => (WIDTH * (times[index] - times[0]) / (times.at(-1) - times[0] || 1)).toFixed(1);
  const y = value => (HEIGHT - (HEIGHT * value / (peak || 1))).toFixed(1);

  const runs = [];
  values.forEach((value, index) => {
    if (value == null) return;
    if (values[index - 1] == null) runs.push([]);
    runs.at(-1).push([x(index), y(value)]);
  });

  // The first point is given twice, so that a lone one shows as a dot.
  const line = runs.map(run => `M${run[0]}L${run.join(' ')}`).join('');
  const area = runs.map(run => `M${run[0][0]},${HEIGHT}L${run.join(' ')}V${HEIGHT}`).join('');
  const caption = runs.length > 0 ? `peak ${format(peak)}` : 'no readings';
  return {
    caption,
    picture: h('svg', {
      class: 'chart', viewBox: `0 0 ${WIDTH} ${HEIGHT}`, preserveAspectRatio: 'none', role: 'img', 'aria-label': `${subject}, ${caption}`,
    },
      h('path', { class: 'area', d: area }),
      h('path', { class: 'line', d: line })),
  };
}
