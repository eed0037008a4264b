// What the page and the server exchange. The Rust types of the same names say what each field means.

type Point = [number, number];
type Kind = "place" | "transition";
type Timing = "interval" | "rate" | "weight";
type Stroke = "normal" | "read" | "inhibitor" | "reset" | "stopwatch" | "stopwatch_inhibitor" | "priority" | "tie";
type Syntax = "net" | "toml" | "json" | "csv";
type Row = Record<string, string>;

interface NetNode {
  id: number;
  kind: Kind;
  name: string;
  at: Point;
  label: string;
  value: string;
  capacity: string;
  timing: Timing;
  servers: string;
  priority: string;
  copies?: boolean | null;
}

interface NetArc {
  id: number;
  from: number;
  to: number;
  kind: Stroke;
  value: string;
  course?: { ends: [Point, Point]; points: Point[] } | null;
  copy?: Point | null;
}

interface Tables {
  name: string;
  unit: string;
  constants: [string, string][];
  is_smallest_first: boolean;
  resources: Row[];
  steps: Row[];
  chains: Row[];
}

interface Sheet {
  name: string;
  notes: string[];
  constants: [string, string][];
  nodes: NetNode[];
  arcs: NetArc[];
  final_markings: [number, string][][];
}

interface Source {
  sheet: Sheet;
  typed: string | null;
  syntax: Syntax;
  is_read: boolean;
  is_coloured: boolean;
  is_arranged: boolean;
  original: string | null;
  tables: Tables | null;
  requirements: Row[];
  comments: { lines: string[]; are_scattered: boolean };
}

interface Reading {
  source: Source;

  warnings: string[];
}

type Subject =
  | { of: "date"; transition: string }
  | { of: "next"; from: string; to: string }
  | { of: "paired"; from: string; to: string; ahead: number }
  | { of: "stay"; place: string };

interface Measure {
  subject: Subject;
  deadline: string;
}

type Question =
  | { ask: "dates" | "verdicts" | "closed_form" | "classes" | "steady" | "requirements" | "system" | "margins" }
  | { ask: "story"; name: string }
  | ({ ask: "measure" } & Measure);

interface Cell {
  table: string;
  row: number;
  column: string;
  text: string;
  detail: string;
  verdict: "met" | "missed" | "undecided" | null;
  subject: string | null;
  run: Run | null;
}

interface Warning {
  message: string;
  places: string[];
  transitions: string[];
}

interface Figure {
  text: string;
  is_exact: boolean;
  detail: string;
}

interface Annotation {
  transition: string;
  date: Figure;
  cycle: Figure | null;
}

type Move =
  | { move: "fire"; transition: string }
  | { move: "fire_at"; transition: string; date: string }
  | { move: "wait"; duration: string }
  | { move: "random" };

interface Run {
  title: string;
  moves: Move[];
}

interface Answer {
  html: string;
  further: "nothing" | "continue" | "on_request";
  deadline_met: boolean | null;
  annotations: Annotation[];
  critical_places: string[];
  critical_transitions: string[];
  runs: Run[];
  cells: Cell[];
}

interface Enabled {
  transition: string;
  window: string;
  standing: "ready" | "waiting" | "blocked" | "frozen";
}

interface Situation {
  now: string;
  tokens: [string, string][];
  enabled: Enabled[];
  history: [string, string][];
}

type Outcome =
  | { outcome: "saved"; name: string; revision: string; companion: string | null }
  | { outcome: "unnamed" | "changed"; suggestion: string }
  | { outcome: "lossy"; suggestion: string; losses: string[] }
  | { outcome: "impossible"; suggestion: string; reason: string };

interface Example {
  name: string;
  summary: string;
  text: string;
}

/** The server keeps it unread. */
interface Draft {
  source: Source;
  revision: string | null;
  is_unsaved: boolean;
}

interface About<T> {
  source: Source;
  asked: T;
}

/** What each route takes and gives. */
interface Routes {
  start: [null, { examples: Example[]; draft: Draft | null }];
  draft: [{ is_unsaved: boolean; state: Draft }, null];
  open: [null, { reading: Reading; revision: string | null }];
  file: [null, { name: string | null; revision: string | null; suggestion: string }];
  save: [{ source: Source; name: string | null; revision: string | null; accepted: string[] }, Outcome];
  read: [Source, Reading];
  write: [Source, { text: string; syntax: Syntax }];
  check: [Source, Warning[]];
  generated: [Source, Sheet];
  layout: [Source, Sheet];
  answer: [About<[Question, number]>, Answer];
  play: [About<Move[]>, Situation];
  chart: [About<Run>, { svg: string; abscissas: number[] }];
  export: [About<{ make: "picture" } | { make: "report"; title: string; measure: Measure | null }>, string];
}
