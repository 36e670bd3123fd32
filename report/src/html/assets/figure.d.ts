// The charts that chart.rs describes, and what the scripts pass between them. `cargo xtask browser`
// checks the scripts against these.

declare const echarts: typeof import('echarts');

type Option = import('echarts').EChartsOption;
type Ends = [least: number, most: number];
type Unit = 'bytes' | 'nanos' | 'count' | 'share';

interface Axis {
  label: string;
  unit: Unit;
  log: boolean;
  span: Ends | null;
}

interface Series {
  name: string;
  role: 'policy' | 'advised' | 'operation' | 'context';
  hidden: boolean;
  choice: string | null;
  points: [x: number, y: number | null][];
  grid: { x: [start: number, step: number]; y: [start: number, step: number] } | null;
  cells: [column: number, row: number, count: number][];
}

interface Rule {
  label: string;
  value: number;
}

interface Figure {
  title: string;
  kind: 'lines' | 'bars' | 'ranking' | 'heat';
  x: Axis;
  y: Axis;
  categories: string[];
  chooser: [what: string, first: string] | null;
  series: Series[];
  levels: Rule[];
  marks: Rule[];
}

interface Look {
  color: string;
  dash: 'solid' | 'dashed' | 'dotted';
  symbol: string;
}

/** A figure with the series of its present choice, and those of them that are switched on. */
interface View {
  figure: Figure;
  offered: Series[];
  shown: Series[];
  width: number;
  zoom: Zoom;
  theme: Theme;
}

/** The values that are in view across and up, in the figure's own units. Without them, all are. */
interface Zoom {
  x?: Ends;
  y?: Ends;
}

/** An axis as the library takes it, where a value lies on it, and which value lies at a place. */
interface Scale<Drawn> {
  option: Drawn;
  place: (value: number) => number;
  valueAt: (place: number) => number;
}

interface Drawing {
  option: Option;
  x: Scale<unknown>;
  y: Scale<unknown>;
}

interface Theme {
  paper: string;
  ink: string;
  muted: string;
  rule: string;
  faint: string;
  reads: string;
  policies: string[];
  heat: string[];
}
