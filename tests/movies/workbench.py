"""Runs the command and FFmpeg's programs in a temporary folder. $PELNET is the command's path."""

import json
import os
import shlex
import shutil
import subprocess
import tempfile
import unittest
from pathlib import Path

PICTURE = "-f lavfi -i testsrc2=s=64x64:r=25:d=0.4"
SOUND = "-f lavfi -i sine=d=0.4:r=48000"
H264 = "-c:v libx264 -qp 34 -pix_fmt yuv420p"
FRAMES = 10


class Workbench(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        if not shutil.which("ffprobe"):
            print("skipped: the tests of movies need ffmpeg and ffprobe")
            raise unittest.SkipTest("no FFmpeg")

    def setUp(self):
        folder = tempfile.TemporaryDirectory(prefix="pelnet-test-")
        self.addCleanup(folder.cleanup)
        self.folder = Path(folder.name)

    def start(self, words, check=True, stdin=b""):
        done = subprocess.run(words, cwd=self.folder, input=stdin, capture_output=True, timeout=300)
        done.stderr = done.stderr.decode(errors="replace")
        self.assertGreaterEqual(done.returncode, 0, f"{words} crashed: {done.stderr}")
        if check:
            self.assertEqual(done.returncode, 0, f"{words}: {done.stderr}")
        return done

    def ffmpeg(self, line):
        return self.start(["ffmpeg", "-y", "-v", "error", *shlex.split(line)]).stdout

    def pelnet(self, line, **options):
        return self.start([os.environ["PELNET"], *shlex.split(line)], **options)

    def filter(self, source, output, more="", **options):
        """Returns what the command printed on standard error."""
        line = f"filter {source} -o {output} --model video_filter_fast --qp 34 {more}"
        return self.pelnet(line, **options).stderr

    def refusal(self, line):
        done = self.pelnet(line, check=False)
        self.assertEqual(done.returncode, 1, done.stderr)
        return done.stderr

    def compare(self, first, second):
        return json.loads(self.pelnet(f"compare {first} {second} --no-ms-ssim --json").stdout)

    def probe(self, name):
        shown = ["-show_format", "-show_streams", "-show_frames", "-show_chapters"]
        return json.loads(
            self.start(["ffprobe", "-v", "quiet", "-of", "json", *shown, name]).stdout
        )

    def times(self, name, stream=0):
        frames = [
            frame for frame in self.probe(name)["frames"] if frame.get("stream_index") == stream
        ]
        return [float(frame["best_effort_timestamp_time"]) for frame in frames]

    def samples(self, name, before="", after=""):
        """Returns the first video track, as FFmpeg decodes and turns it."""
        return self.ffmpeg(
            f"{before} -i {name} -map 0:v:0 -fps_mode passthrough {after} -f rawvideo -"
        )

    def read(self, name):
        return (self.folder / name).read_bytes()

    def write(self, name, content):
        (self.folder / name).write_bytes(content)
