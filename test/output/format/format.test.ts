import fc from 'fast-check';
import { expect, test } from 'vitest';
import { fitting } from '../../../src/output/format/fit.js';
import {
  CSV_COLUMNS,
  csvCell,
  formatCsv,
  formatJson,
  formatText,
} from '../../../src/output/format/format.js';
import { localSyslog } from '../../../src/output/format/syslog-local.js';
import { remoteSyslog } from '../../../src/output/format/syslog-remote.js';
import { event } from '../support.js';

const anyText = fc.string({
  unit: fc.oneof(fc.constantFrom(...'",;=\n\r]\\ %'.split('')), fc.string({ unit: 'binary', maxLength: 1 })),
});
const settings = { name: 'test', transport: 'tcp', format: 'text', facility: 20, rfc: 5424 } as const;

function cellsOf(row: string) {
  return [...`${row},`.matchAll(/(?:"((?:[^"]|"")*)"|([^",]*)),/gy)].map(
    ([, quoted, bare]) => bare ?? quoted.replaceAll('""', '"'),
  );
}

test('JSON has the fields beside the keys, and no field displaces a key', () => {
  const fields = { register: 12, absent: undefined, host: 'forged' };
  expect(JSON.parse(formatJson(event(1, { kind: 'dtc', fields, labels: { room: 'b12' } })))).toEqual({
    kind: 'dtc',
    id: 'id-1',
    host: 'bmc1',
    severity: 'warning',
    msg: 'bmc1: event 1',
    received: '2026-03-04T05:06:07.089Z',
    register: 12,
    labels: { room: 'b12' },
  });
});

test('any text survives JSON', () => {
  fc.assert(fc.property(anyText, (msg) => JSON.parse(formatJson(event(1, { msg }))).msg === msg));
});

test('no text ends a line or shifts a column', () => {
  fc.assert(
    fc.property(anyText, (text) => {
      const hostile = event(1, { msg: text, host: text, fields: { sensor: text }, labels: { [text]: text } });
      for (const format of [
        formatText,
        formatJson,
        formatCsv,
        localSyslog(settings),
        remoteSyslog(settings),
      ]) {
        expect(format(hostile)).not.toMatch(/[\r\n]/);
      }
      expect(cellsOf(formatCsv(hostile))).toHaveLength(CSV_COLUMNS.length);
      expect(remoteSyslog(settings)(hostile)).toMatch(
        /^<164>1 \S+ [!-~]+ ipmievd \d+ sel (\[\w+@32473( [^ ="\]]{1,32}="([^"\\\]]|\\.)*")+\]){2} /u,
      );
    }),
  );
});

test.each([
  ['=1+1', "'=1+1"],
  ['+5V', "'+5V"],
  ['-12V', "'-12V"],
  ['@SUM(A1)', "'@SUM(A1)"],
  ['\t=1', "' =1"],
  ['a;=1', `"a;'=1"`],
  ['a "b", c', '"a ""b"", c"'],
  [-12, '-12'],
  [false, 'false'],
  [undefined, ''],
])('the CSV cell for %j is %s', (value, cell) => {
  expect(csvCell(value)).toBe(cell);
});

test('CSV puts each value under its column', () => {
  const cells = cellsOf(formatCsv(event(1, { labels: { room: 'b12' } })));
  const filled = CSV_COLUMNS.map((column, index) => [column, cells[index]]).filter(([, cell]) => cell);
  const { fields, ...keys } = event(1);
  expect(Object.fromEntries(filled)).toEqual({ ...keys, ...fields, labels: '{"room":"b12"}' });
});

test('the local socket gets neither a hostname nor RFC 5424', () => {
  const received = new Date(2026, 2, 4, 5, 6, 7).toISOString();
  expect(localSyslog(settings)(event(1, { received, severity: 'alert' }))).toBe(
    `<161>Mar  4 05:06:07 ipmievd[${process.pid}]: bmc1: event 1`,
  );
});

test('an oversized event gives up its labels, then its fields, then its text', () => {
  const encode = (changes: object) => JSON.parse(fitting(formatJson)(event(1, changes), 500).toString());
  const big = '😀'.repeat(500);
  expect(encode({ labels: { big } })).toEqual(encode({}));
  expect(encode({ fields: { big } })).toEqual(encode({ fields: {} }));
  expect(encode({ msg: big })).toMatchObject({ id: 'id-1', msg: expect.stringMatching(/^😀{50,}\.\.\.$/u) });
});

test('CSV columns keep their places', () => {
  const released = [
    'kind,id,host,severity,msg,received',
    'raw,recordid,recordtype,time,uptime,sensor,sensortype,sensortypecode,sensornumber,owner,channel,lun,entity',
    'eventtype,offset,state,direction,reading,threshold,unit,previousstate,dimm,detail',
    'manufacturer,manufacturerid,oemdata',
    'card,watch,register,value,previous,condition,bits,status,count,labels',
  ].flatMap((part) => part.split(','));
  expect(CSV_COLUMNS.slice(0, released.length)).toEqual(released);
});
