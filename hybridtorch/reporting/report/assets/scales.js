"use strict";
// Axes: where the ticks go, and how numbers and times are written.

const [SECOND, MINUTE, HOUR, DAY] = [1e3, 6e4, 36e5, 864e5];
const MONTH = 30.44 * DAY;
const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");
const STRIDES = [
  ...[1, 5, 20, 100, 500],
  ...[1, 5, 15, 30].map((n) => n * SECOND),
  ...[1, 5, 15, 30].map((n) => n * MINUTE),
  ...[1, 2, 3, 6, 12].map((n) => n * HOUR),
  ...[1, 2, 4, 7, 14].map((n) => n * DAY),
];

/** The smallest of 1, 2, 5, 10, 20 ... (or of their fractions) that is at least `least`. */
function roundStride(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  return power * [1, 2, 5, 10].find((factor) => factor * power >= least * (1 - 1e-9));
}

function multiples(low, high, stride) {
  const first = Math.ceil(low / stride - 1e-9);
  const count = Math.floor(high / stride + 1e-9) - first + 1;
  return Array.from({ length: Math.max(count, 0) }, (_, at) => (first + at) * stride);
}

/** Write a number down to the digit of `resolution`. */
function written(value, resolution) {
  const power = Math.floor(Math.log10(resolution) + 1e-9);
  const size = Math.abs(value);
  if (size < resolution / 2) return "0";
  if (size >= 1e9 || size < 1e-4) {
    return value.toExponential(Math.min(Math.max(Math.floor(Math.log10(size)) - power, 0), 15));
  }
  const digits = Math.min(Math.max(-power, 0), 15);
  return value.toLocaleString("en", {
    minimumFractionDigits: digits,
    maximumFractionDigits: digits,
  });
}

/** The horizontal axis. Times show on the data's own clock, whatever the reader's zone. */
class Axis {
  constructor({ first, runs, unit, offsets }) {
    this.offsets = offsets;
    this.places = [first / unit];
    let total = 0;
    for (const [stride, count] of runs) {
      for (let at = 0; at < count; at++) this.places.push((first + (total += stride)) / unit);
    }
    this.stride = runs.length ? runs[0][0] / unit : offsets ? DAY : 1;
  }

  /** The index of the place that is nearest to `x`. */
  nearest(x) {
    let [low, high] = [0, this.places.length - 1];
    while (high - low > 1) {
      const middle = (low + high) >> 1;
      if (this.places[middle] < x) low = middle;
      else high = middle;
    }
    return x - this.places[low] <= this.places[high] - x ? low : high;
  }

  offset(x) {
    return (this.offsets.findLast(([start]) => start <= x) ?? this.offsets[0])[1];
  }

  label(x) {
    if (!this.offsets) return String(x);
    const stamp = new Date(x + this.offset(x)).toISOString().replace("T", " ");
    return stamp.slice(0, this.stride >= 23 * HOUR ? 10 : this.stride >= MINUTE ? 16 : 23);
  }

  /** At most `most` ticks, each as its place, its label, and a second line of context. */
  ticks(low, high, most) {
    const least = Math.max((high - low) / most, this.offsets ? this.stride * 0.9 : 1);
    if (!this.offsets)
      return multiples(low, high, roundStride(least)).map((x) => [x, String(x), ""]);
    const [from, to] = [low, high].map((x) => x + this.offset(x));
    const stride = STRIDES.find((each) => each >= least);
    let walls;
    if (stride) walls = multiples(from, to, stride);
    else {
      const months =
        [1, 2, 3, 6].find((n) => n * MONTH >= least) ??
        12 * roundStride(Math.max(least / MONTH / 12, 1));
      const month = (wall) => new Date(wall).getUTCFullYear() * 12 + new Date(wall).getUTCMonth();
      walls = multiples(month(from), month(to), months).map((n) =>
        new Date(0).setUTCFullYear(0, n, 1),
      );
    }
    let before;
    return walls
      .filter((wall) => wall >= from && wall <= to)
      .map((wall) => {
        const date = new Date(wall);
        const [year, month] = [String(date.getUTCFullYear()), MONTHS[date.getUTCMonth()]];
        const day = `${date.getUTCDate()} ${month}`;
        const digits = stride >= MINUTE ? [11, 16] : stride >= SECOND ? [11, 19] : [14, 23];
        const clock = date.toISOString().slice(...digits);
        let [text, context] =
          stride < DAY ? [clock, `${day} ${year}`] : [stride ? day : month, year];
        if (least > 6 * MONTH) [text, context] = [year, ""];
        const tick = [
          wall - this.offset(wall - this.offset(wall)),
          text,
          context === before ? "" : context,
        ];
        before = context;
        return tick;
      });
  }
}
