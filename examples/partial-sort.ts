// A sort by distance from a point.
import { partial } from "wrapkit";

type Point = [x: number, y: number];

const distance = (a: Point, b: Point): number => Math.hypot(a[0] - b[0], a[1] - b[1]);
const nearerTo = (origin: Point, a: Point, b: Point): number =>
  distance(origin, a) - distance(origin, b);

const points: Point[] = [
  [9, 9],
  [1, 2],
  [4, 4],
];
console.log("from 0, 0:", points.sort(partial(nearerTo, [0, 0])));
console.log("from 6, 5:", points.sort(partial(nearerTo, [6, 5])));
