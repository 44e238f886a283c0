export interface Point {
  x: number;
  y: number;
}

export interface Rectangle extends Point {
  width: number;
  height: number;
}

export interface Label extends Rectangle {
  /** It had to move so far that it needs a line to its point. */
  isFar: boolean;
}

const MARK_RADIUS = 6;
const LINE_HEIGHT = 15;
/** The reader's font is unknown, so this errs on the wide side. */
const CHARACTER_WIDTH = 7.4;
const GAPS = [8, 18, 30, 46, 62, 78, 94, 110, 126, 142];
/** In order of preference: right, left, above, below, then the corners. */
const DIRECTIONS = [
  [1, 0],
  [-1, 0],
  [0, -1],
  [0, 1],
  [1, -1],
  [-1, -1],
  [1, 1],
  [-1, 1],
];

function overlap(a: Rectangle, b: Rectangle): boolean {
  return a.x < b.x + b.width && b.x < a.x + a.width && a.y < b.y + b.height && b.y < a.y + a.height;
}

/** The point of the rectangle that is closest to `point`. */
export function nearestPoint({ x, y, width, height }: Rectangle, point: Point): Point {
  return { x: Math.max(x, Math.min(x + width, point.x)), y: Math.max(y, Math.min(y + height, point.y)) };
}

function distanceTo(label: Rectangle, point: Point): number {
  const nearest = nearestPoint(label, point);
  return Math.hypot(nearest.x - point.x, nearest.y - point.y);
}

function placesAround({ x, y }: Point, text: string, frame: Rectangle): Label[] {
  const width = text.length * CHARACTER_WIDTH;
  const height = LINE_HEIGHT;
  const corners = { ...frame, width: frame.width - width, height: frame.height - height };
  const places = GAPS.flatMap((gap) =>
    DIRECTIONS.map(([across, down]) => {
      const reach = across && down ? 0.8 * gap : gap;
      const corner = {
        x: x + across * reach + ((across - 1) * width) / 2,
        y: y + down * reach + ((down - 1) * height) / 2,
      };
      return { ...nearestPoint(corners, corner), width, height, isFar: gap > GAPS[0] };
    }),
  );
  return places.filter((place) => distanceTo(place, { x, y }) > MARK_RADIUS);
}

/** Whether the line from a point to its label passes through one of the other points. */
function crossesMark(from: Point, label: Label, others: readonly Point[]): boolean {
  const length = distanceTo(label, from);
  return others.some((other) => {
    const away = Math.hypot(other.x - from.x, other.y - from.y);
    return away > MARK_RADIUS && away + distanceTo(label, other) < length + MARK_RADIUS / 2;
  });
}

/** Gives each point's name the nearest place in `frame` that covers no point and no other name. */
export function placeLabels(points: readonly (Point & { name: string })[], frame: Rectangle): Label[] {
  const labels: Label[] = [];
  for (const point of points) {
    const others = points.filter((other) => other !== point);
    // With no line to its own point, a name beside another point would be misread.
    const isClear = (place: Label): boolean =>
      others.every((other) => distanceTo(place, other) > MARK_RADIUS * (place.isFar ? 1.2 : 2)) &&
      !crossesMark(point, place, others);
    const places = placesAround(point, point.name, frame);
    const free = places.filter((place) => !labels.some((label) => overlap(place, label)));
    labels.push(free.find(isClear) ?? free[0] ?? places[0]);
  }
  return labels;
}
