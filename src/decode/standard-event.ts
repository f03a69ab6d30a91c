import type { StandardRecord } from '../ipmi/sel-record.js';
import type { DecodeContext, Description } from './context.js';
import { oemBytes, readEventData } from './event-data.js';
import { hex, sensorTypeName, statesOf } from './names.js';
import { readPicmgData } from './picmg-data.js';
import { identify, type Identity } from './sensor-labels.js';
import { severityOf } from './severity.js';
import { SENSOR_SPECIFIC_EVENT, THRESHOLD_EVENT } from './tables/generic-states.js';
import { measure } from './threshold.js';
import { vendorText } from './vendors.js';

const FIRST_OEM_SENSOR_TYPE = 0xc0;
const FIRST_OEM_EVENT_TYPE = 0x70;

function present(texts: readonly (string | undefined)[]): string[] {
  return texts.filter((text) => text !== undefined);
}

/** What follows "sensor" in ipmievd's line: it has one form for a full record, one for others, two for none. */
function wording(
  event: StandardRecord,
  { sensor, name }: Identity,
  state: string,
  direction: string,
): string {
  if (sensor) return `${name} ${sensor.record.kind === 'full' ? '' : '- '}${state} ${direction}`;
  return state ? `- ${state}` : hex(event.number).slice(2);
}

function withAside(state: string | undefined, aside: string | undefined): string {
  if (state === undefined) return aside ? `(${aside})` : '';
  return aside === undefined ? state : `${state} (${aside})`;
}

function unknownSensorType({ sensorType }: StandardRecord): string {
  return `${sensorType >= FIRST_OEM_SENSOR_TYPE ? 'OEM ' : ''}sensor type ${hex(sensorType)}`;
}

function unknownState({ eventType, offset }: StandardRecord): string {
  if (eventType === SENSOR_SPECIFIC_EVENT) return `state ${offset}`;
  return `${eventType >= FIRST_OEM_EVENT_TYPE ? 'OEM ' : ''}event type ${hex(eventType)}, state ${offset}`;
}

export function describeStandard(event: StandardRecord, context: DecodeContext): Description {
  const picmg = context.picmg ?? false;
  const identity = identify(event, context);
  const { sensor } = identity;
  const type = sensorTypeName(event.sensorType, picmg);
  const listed = statesOf(event, picmg)[event.offset];
  const measured = event.eventType === THRESHOLD_EVENT ? measure(event, sensor?.record) : undefined;
  const crate = picmg ? readPicmgData(event) : undefined;
  const data = measured ? undefined : (crate ?? readEventData(event, picmg));
  const vendor = vendorText(event, context);
  const state = data?.state ?? listed?.[0] ?? vendor.state;
  const direction = event.deasserted ? 'Deasserted' : 'Asserted';
  const oemdata = oemBytes(event, state === undefined || data?.opaque === true);
  const details = present([vendor.detail, ...(data?.details ?? measured?.details ?? [])]);
  const explained = crate ?? vendor.dimm ?? vendor.state ?? vendor.detail;

  return {
    head: `${type ?? 'Unknown'} sensor ${wording(event, identity, withAside(state, vendor.aside), direction)}${measured?.text ?? ''}`,
    labels: present([
      sensor ? undefined : direction,
      ...identity.labels,
      type ? undefined : unknownSensorType(event),
      state ? undefined : unknownState(event),
      vendor.aside ? undefined : vendor.dimm && `DIMM ${vendor.dimm}`,
      data?.previous && `was ${data.previous}`,
    ]),
    details: oemdata && !explained ? [...details, `data ${oemdata}`] : details,
    severity: severityOf(event, listed, sensor?.name, data?.severity),
    fields: {
      sensor: sensor?.name,
      sensortype: type ?? 'Unknown',
      sensortypecode: event.sensorType,
      sensornumber: event.number,
      owner: event.owner,
      channel: event.channel,
      lun: event.lun,
      entity: identity.entity,
      eventtype: event.eventType,
      offset: event.offset,
      state: state?.trim(),
      direction: event.deasserted ? 'deasserted' : 'asserted',
      reading: measured?.reading,
      threshold: measured?.threshold,
      unit: measured?.unit,
      previousstate: data?.previous,
      dimm: vendor.dimm,
      oemdata,
    },
  };
}
