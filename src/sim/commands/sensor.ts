import { Code, le16, Level, ok, refuse, type Handler, type Reply } from '../reply.js';
import type { Sensor } from '../sensor.js';

function flags(sensor: Sensor): number {
  return sensor.enables | (sensor.available ? 0 : 0x20);
}

function setHysteresis(sensor: Sensor, data: Buffer): Reply {
  sensor.hysteresis = Buffer.from(data.subarray(2, 4));
  return ok();
}

function setThresholds(sensor: Sensor, data: Buffer): Reply {
  if (!sensor.hasThresholds) return refuse(Code.illegalForSensor);
  const mask = data.readUInt8(1) & 0x3f;
  if (mask & ~sensor.settable) return refuse(Code.invalidField);
  for (let bit = 0; bit < 6; bit++) if (mask & (1 << bit)) sensor.thresholds[bit] = data.readUInt8(2 + bit);
  return ok();
}

function getThresholds(sensor: Sensor): Reply {
  return sensor.hasThresholds ? ok(sensor.readable, ...sensor.thresholds) : refuse(Code.illegalForSensor);
}

function setEventEnable(sensor: Sensor, data: Buffer): Reply {
  const action = (data.readUInt8(1) >> 4) & 3;
  const change = (events: number, at: number): number => {
    const selected = (data[at] ?? 0) | ((data[at + 1] ?? 0) << 8);
    return [events, events | selected, events & ~selected][action] ?? events;
  };
  sensor.enables = data.readUInt8(1) & 0xc0;
  sensor.assertionEvents = change(sensor.assertionEvents, 2);
  sensor.deassertionEvents = change(sensor.deassertionEvents, 4);
  return ok();
}

function getEventEnable(sensor: Sensor): Reply {
  return ok(sensor.enables, ...le16(sensor.assertionEvents), ...le16(sensor.deassertionEvents));
}

function getReading(sensor: Sensor): Reply {
  const states = sensor.hasThresholds ? [0xc0 | sensor.crossed] : le16(0x8000 | sensor.states);
  return ok(sensor.reading, flags(sensor), ...states);
}

/** IPMI 2.0, 35.6 to 35.16. Each request begins with the sensor's number. */
export const SENSOR_COMMANDS: readonly Handler<Sensor>[] = [
  [0x24, Level.operator, 4, setHysteresis],
  [0x25, Level.user, 2, (sensor) => ok(sensor.hysteresis)],
  [0x26, Level.operator, 8, setThresholds],
  [0x27, Level.user, 1, getThresholds],
  [0x28, Level.operator, 2, setEventEnable],
  [0x29, Level.user, 1, getEventEnable],
  [0x2b, Level.user, 1, (sensor) => ok(flags(sensor), ...le16(sensor.asserted), 0, 0)],
  [0x2d, Level.user, 1, getReading],
  [0x2f, Level.user, 1, (sensor) => ok(sensor.sensorType, sensor.eventType)],
];
