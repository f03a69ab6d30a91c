import { Code, le16, le32, Level, ok, refuse, type Handler, type Reply } from '../reply.js';
import type { SdrStore } from '../sdr.js';

const SENSOR_RECORD_TYPES: readonly unknown[] = [0x01, 0x02, 0x03];

function getRepositoryInfo({ records, addTime, eraseTime }: SdrStore): Reply {
  return ok(0x51, ...le16(records.length), ...le16(0x1000), ...le32(addTime), ...le32(eraseTime), 0x22);
}

function reserve(store: SdrStore): Reply {
  return ok(...le16(store.reserve()));
}

function getRecord(store: SdrStore, data: Buffer): Reply {
  const offset = data.readUInt8(4);
  const count = data.readUInt8(5);
  if (offset !== 0 && data.readUInt16LE(0) !== store.reservation) return refuse(Code.reservationCancelled);
  const found = store.read(data.readUInt16LE(2));
  if (!found) return refuse(Code.notPresent);
  if (offset > found.record.length) return refuse(Code.outOfRange);
  return ok(...le16(found.next), found.record.subarray(offset, count === 0xff ? undefined : offset + count));
}

function getDeviceSdrInfo({ records, addTime }: SdrStore, data: Buffer, lun: number): Reply {
  const luns = records
    .filter((record) => SENSOR_RECORD_TYPES.includes(record[3]))
    .map((r) => (r[6] ?? 0) & 3);
  const count = (data[0] ?? 0) & 1 ? records.length : luns.filter((other) => other === lun).length;
  const dynamicPopulation = 0x80;
  return ok(
    count,
    luns.reduce((flags, each) => flags | (1 << each), dynamicPopulation),
    ...le32(addTime),
  );
}

/** IPMI 2.0, 33.9 to 33.12. */
export const REPOSITORY_COMMANDS: readonly Handler<SdrStore>[] = [
  [0x20, Level.user, 0, getRepositoryInfo],
  [0x22, Level.user, 0, reserve],
  [0x23, Level.user, 6, getRecord],
];

/** IPMI 2.0, 35.2 to 35.4. */
export const DEVICE_SDR_COMMANDS: readonly Handler<SdrStore>[] = [
  [0x20, Level.user, 0, (store, data, { lun = 0 }) => getDeviceSdrInfo(store, data, lun)],
  [0x21, Level.user, 6, getRecord],
  [0x22, Level.user, 0, reserve],
];
