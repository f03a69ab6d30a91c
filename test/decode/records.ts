export interface EventParts {
  stamp?: number;
  owner?: number;
  channel?: number;
  lun?: number;
  sensorType?: number;
  number?: number;
  eventType?: number;
  deasserted?: boolean;
  data?: number[];
}

/** A standard SEL record with ID 1, logged at 2024-01-02 03:04:05. */
export function selRecord(parts: EventParts) {
  const { stamp = 1_704_164_645, owner = 0x20, channel = 0, lun = 0, sensorType = 1, number = 1 } = parts;
  const { eventType = 0x6f, deasserted = false, data = [0, 0xff, 0xff] } = parts;
  const record = Buffer.from([
    1,
    0,
    2,
    0,
    0,
    0,
    0,
    owner,
    (channel << 4) | lun,
    4,
    sensorType,
    number,
    eventType | (deasserted ? 0x80 : 0),
    ...data,
  ]);
  record.writeUInt32LE(stamp, 3);
  return record;
}
