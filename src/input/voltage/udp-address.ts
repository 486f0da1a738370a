import { createSocket, type Socket, type SocketOptions } from 'node:dgram';
import { isIP } from 'node:net';
import { UsageError } from '../../errors.js';

export interface UdpAddress {
  readonly host: string;
  readonly port: number;
}

const ADDRESS = /^udp:\/\/(?:\[([\da-f:.]+)\]|([\w.-]+)):(\d{1,5})\/?$/i;

export function isUdpUrl(name: string): boolean {
  return /^udp:\/\//i.test(name);
}

export function parseUdpUrl(url: string): UdpAddress {
  const [, ipv6, name, digits] = ADDRESS.exec(url) ?? [];
  const [host, port] = [ipv6 ?? name, Number(digits)];
  const isMalformed = ipv6 === undefined ? /^[\d.]+$/.test(name) && !isIP(name) : !isIP(ipv6);
  if (!host || isMalformed || !(port >= 1 && port <= 65535))
    throw new UsageError(`${url}: give an address and a port from 1 to 65535, as in udp://127.0.0.1:4000`);
  if ((/^(22[4-9]|23\d)\./.test(host) && isIP(host)) || /^ff[\da-f]{2}:/i.test(host))
    throw new UsageError(
      `${url}: this is a multicast group, which cannot be used; give the address of one machine`,
    );
  return { host, port };
}

export function socketFor({ host }: UdpAddress, options: Omit<SocketOptions, 'type'> = {}): Socket {
  return createSocket(
    isIP(host) === 6 ? { ...options, type: 'udp6', ipv6Only: true } : { ...options, type: 'udp4' },
  );
}
