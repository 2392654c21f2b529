import {
  type OpenedLog,
  type PlanJob,
  type Planned,
  type PlannerCommand,
  type PlannerReport,
  plannerReport,
  type Step,
} from '../../contracts/planner.ts';
import type { Tenant } from '../../contracts/tenant.ts';
import { Failure } from '../../errors/failure.ts';
import { Meter, type Overrun } from '../../os/meter.ts';
import { readProcess } from '../../os/processes.ts';
import { Helper } from '../children/helper.ts';
import type { HeldLogs } from '../held-logs.ts';
import { FailedSteps } from './failed-steps.ts';

/** How many planners one plan may lose through no site's fault. */
const mostLosses = 5;

export interface Assignment {
  job: PlanJob;
  logs: HeldLogs;
  /** Called once the homes are counted, and before their configuration is written. */
  makeRoom(homes: number): Promise<void>;
}

export type Result = Planned & { tenants: Tenant[] };

interface Task extends Assignment {
  tenants: Tenant[];
  losses: number;
  settle(result: Result | Error): void;
}

/** The supervisor's end of the planner. It holds each step to its budget, and tries until a planner gets through. */
export class Planner extends Helper<PlannerCommand, PlannerReport> {
  readonly #failedSteps = new FailedSteps();
  #task: Task | undefined;
  #step: Step | undefined;
  #meter: Meter | undefined;

  constructor() {
    super('planner', { check: plannerReport.parse, longestReport: 2 ** 26 });
  }

  /** One at a time. */
  plan(assignment: Assignment, signal?: AbortSignal): Promise<Result> {
    signal?.throwIfAborted();
    this.#failedSteps.review();
    return new Promise((resolve, reject) => {
      const callOff = () => settle(new Failure('The plan was called off.'));
      const settle = (result: Result | Error) => {
        signal?.removeEventListener('abort', callOff);
        this.#meter?.stop();
        this.#task = undefined;
        this.reconsider();
        if (result instanceof Error) reject(result);
        else resolve(result);
      };
      signal?.addEventListener('abort', callOff);
      this.#task = { ...assignment, tenants: [], losses: 0, settle };
      this.reconsider();
    });
  }

  protected get isNeeded(): boolean {
    return this.#task !== undefined;
  }

  protected begin(): void {
    const [task, pid] = [this.#task, this.pid];
    if (!task || pid === undefined) return;
    task.tenants = [];
    this.#step = undefined;
    this.#meter = new Meter(pid, (overrun) => this.#stopAt(overrun, pid));
    this.send({ type: 'plan', job: task.job, failedSteps: this.#failedSteps.causes });
  }

  protected take(report: PlannerReport): void {
    const task = this.#task;
    if (report.type === 'step' || report.type === 'stepsOver') {
      this.#step = report.type === 'step' ? report : undefined;
      this.#meter?.allow(this.#step && this.#failedSteps.budgetOf(this.#step));
    } else if (report.type === 'tenant') task?.tenants.push(report.tenant);
    else if (report.type === 'homesRead') void (task && this.#holdLogs(task, report));
    else if (report.type === 'planned') task?.settle({ ...report.planned, tenants: task.tenants });
    else task?.settle(Object.assign(new Failure(report.reason), { code: report.code }));
  }

  /** A planner that is killed or frozen from outside says nothing about the step that it was at. */
  protected override lose(reason: string, signal: NodeJS.Signals | null): void {
    const [task, step] = [this.#task, this.#step];
    this.#meter?.stop();
    if (step && step.key in this.#failedSteps.causes) return;
    if (step?.compiles && /^SIG(ABRT|SEGV|TRAP|ILL|BUS)$/.test(signal ?? ''))
      this.#failedSteps.add(step, undefined, undefined);
    else if (task && ++task.losses >= mostLosses) task.settle(new Failure(`The planner failed: ${reason}.`));
  }

  #stopAt(overrun: Overrun, pid: number): void {
    if (this.#step) this.#failedSteps.add(this.#step, overrun, readProcess(pid));
    this.fault('a site went beyond its budget');
  }

  async #holdLogs(task: Task, { homes, logs }: { homes: number; logs: OpenedLog[] }): Promise<void> {
    const { pid = 0 } = this;
    try {
      const paths = Object.fromEntries(logs.map((log) => [log.file, task.logs.adopt(pid, log)]));
      await task.makeRoom(homes);
      if (this.pid === pid) this.send({ type: 'logsHeld', paths });
    } catch (error) {
      if (this.pid === pid) this.fault(`its logs could not be taken over (${error})`);
    }
  }
}
