# Mounts a FUSE file system that leaves requests unanswered, until stdin closes. Usage: silent-mount.py KIND PATH
#   deaf:   a folder whose requests are never read, so whoever waits on it can be killed
#   mute:   a folder whose requests are read, so whoever waits on it cannot
#   sticky: a file that can be opened, where writes are read and never answered
import os, select, struct, subprocess, sys

kind, path = sys.argv[1:]
GETATTR, OPEN, WRITE, STATFS, INIT, INTERRUPT = 3, 14, 16, 17, 26, 36
mode = 0o100666 if kind == 'sticky' else 0o40755
device = os.open('/dev/fuse', os.O_RDWR)
options = f'fd={device},rootmode={mode & 0o170000:o},user_id=0,group_id=0,allow_other'
subprocess.run(['mount', '-ic', '-t', 'fuse', '-o', options, 'silent', path], pass_fds=[device], check=True)
print('mounted', flush=True)

answers = {
    INIT: struct.pack('4I2HI', 7, 22, 0, 0, 0, 0, 4096),
    GETATTR: struct.pack('Q2I6Q10I', 0, 0, 0, 1, 0, 0, 0, 0, 0, 0, 0, 0, mode, 1, 0, 0, 0, 0, 0),
    OPEN: struct.pack('Q2I', 0, 1 | 32, 0),
    STATFS: bytes(80),
}
while select.select([0] + [device] * (kind != 'deaf'), [], [])[0] == [device]:
    _, operation, serial = struct.unpack_from('2IQ', os.read(device, 1 << 17))
    if operation == INIT or (kind == 'sticky' and operation not in (WRITE, INTERRUPT)):
        answer = answers.get(operation, b'')
        os.write(device, struct.pack('IiQ', 16 + len(answer), 0 if answer else -38, serial) + answer)
os.close(device)
subprocess.run(['umount', '-lc', path])
