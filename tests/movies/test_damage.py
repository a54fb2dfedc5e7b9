"""Damage costs the frames that it touches and a warning, and never the job or the input."""

import random
import re

from workbench import H264, SOUND, Workbench

FRAMES = 50
LONG = f"-f lavfi -i testsrc2=s=96x64:r=25:d=2 {SOUND.replace('0.4', '2')} -g 10"
CODINGS = {
    "in.ts": f"{H264} -c:a aac",
    "hevc.ts": "-c:v libx265 -x265-params log-level=error -c:a ac3",
    "in.m2ts": "-c:v mpeg2video -c:a ac3",
    "in.mkv": f"{H264} -c:a aac",
    "in.mp4": f"{H264} -c:a aac -movflags faststart",
    "fragments.mp4": f"{H264} -an -movflags frag_keyframe+empty_moov",
    "in.webm": "-c:v libvpx-vp9 -cpu-used 8 -an",
    "in.avi": "-c:v mpeg4 -c:a mp2",
    "in.flv": f"{H264} -c:a aac",
    "in.nut": "-c:v ffv1 -c:a mp2",
    "in.ogv": "-c:v libvpx -c:a libvorbis",
    "in.wmv": "",
    "in.ivf": "-c:v libvpx -an",
}
PACKET = 188


class Damage(Workbench):
    def make(self, name):
        self.ffmpeg(f"{LONG} {CODINGS[name]} {name}")
        return self.read(name)

    def assert_survives(self, name, word, least_frames):
        decodable = len(self.times(name))
        self.assertIn(word, self.filter(name, "out.mkv"))
        self.assertGreaterEqual(len(self.times("out.mkv")), max(least_frames, decodable - 1))

    def test_whole_movies_give_no_warning_and_may_replace_themselves(self):
        for name in CODINGS:
            with self.subTest(name):
                before = self.make(name)
                encoder = "--encoder libvpx" if name == "in.ogv" else ""
                self.assertEqual(self.filter(name, name, encoder), "")
                self.assertNotEqual(self.read(name), before)
                self.assertEqual(len(self.times(name)), FRAMES)

    def test_lost_transport_packets(self):
        for name in ("in.ts", "hevc.ts"):
            whole = self.make(name)
            for share in (0.3, 0.5, 0.7):
                with self.subTest(f"{name} {share}"):
                    start = int(len(whole) * share) // PACKET * PACKET
                    self.write(name, whole[:start] + whole[start + 12 * PACKET :])
                    self.assert_survives(name, "is damaged", FRAMES - 20)

    def test_a_recording_that_starts_within_a_packet(self):
        self.write("in.ts", self.make("in.ts")[3000:])
        self.assert_survives("in.ts", "is damaged", FRAMES - 10)
        self.assertNotIn("cut short", self.filter("in.ts", "out.mkv"))

    def test_one_wrong_time(self):
        movie = bytearray(self.make("in.ts"))
        # This is the header of a video packet that has both times. Its display time follows.
        header = movie.index(b"\0\0\1\xe0\0\0\x80\xc0\x0a", len(movie) // 2)
        movie[header + 10] ^= 0x40
        self.write("in.ts", movie)
        self.assert_survives("in.ts", "is damaged", FRAMES)
        times = self.times("out.mkv")
        self.assertAlmostEqual(times[-1] - times[0], 0.04 * (FRAMES - 1), delta=0.002)

    def move_stamps(self, movie, stream_id, seconds, which):
        """Writes in.ts, with the display times of the PES packets in the slice `which` moved."""
        movie = bytearray(movie)
        for header in list(re.finditer(b"\0\0\1" + stream_id + b"..[\x80-\x8f]", movie, re.S))[
            which
        ]:
            field = slice(header.start() + 9, header.start() + 14)
            # Three groups of bits hold the time, and a marker bit follows each.
            bits = int.from_bytes(movie[field], "big")
            time = (bits >> 33 & 7) << 30 | (bits >> 17 & 0x7FFF) << 15 | bits >> 1 & 0x7FFF
            time += round(seconds * 90000)
            bits &= 0xF100010001
            bits |= (time >> 30) << 33 | (time >> 15 & 0x7FFF) << 17 | (time & 0x7FFF) << 1
            movie[field] = bits.to_bytes(5, "big")
        self.write("in.ts", movie)

    def packet_times(self, name):
        """Returns the sorted times of the video and of the sound, from the first frame on."""
        line = f"ffprobe -v quiet -of csv=p=0 -show_entries packet=stream_index,pts_time {name}"
        rows = [row.split(",") for row in self.start(line.split()).stdout.decode().split()]
        video, sound = (sorted(float(row[1]) for row in rows if row[0] == n) for n in "01")
        return [time - video[0] for time in video + sound]

    def assert_times_restored(self, name, expected):
        warnings = self.filter(name, "out.mkv")
        self.assertIn("impossible time", warnings)
        self.assertEqual(len(warnings.splitlines()), 1, warnings)
        for old, new in zip(expected, self.packet_times("out.mkv"), strict=True):
            self.assertAlmostEqual(old, new, delta=0.002)

    def test_one_wrong_time_moves_no_other_packet(self):
        video, sound = b"\xe0", b"\xc0"
        cases = {
            "-bf 0": [(sound, 5, 2), (sound, 20, 2), (sound, -5, 2), (sound, 5, 0), (video, 5, 23)],
            "-bf 2 -b_strategy 0": [
                (video, 5, 21),
                (video, 5, 22),
                (video, 20, 23),
                (video, -5, 20),
            ],
        }
        for options, moves in cases.items():
            self.ffmpeg(f"{LONG} {CODINGS['in.ts']} {options} -output_ts_offset 100 whole.ts")
            expected = self.packet_times("whole.ts")
            for stream_id, seconds, n in moves:
                with self.subTest(f"{options} {stream_id} {seconds} {n}"):
                    self.move_stamps(self.read("whole.ts"), stream_id, seconds, slice(n, n + 1))
                    self.assert_times_restored("in.ts", expected)
        self.assertIn(
            "not replaced", self.refusal("filter in.ts -o in.ts --model video_filter_fast")
        )

    def test_several_wrong_times_of_the_sound_are_named(self):
        whole = self.make("in.ts")
        for seconds in (5, 20):
            self.move_stamps(whole, b"\xc0", seconds, slice(1, 3))
            self.assertRegex(self.filter("in.ts", "out.mkv"), "is damaged.*the times of stream 1")

    def move_blocks(self, name, frames):
        """Moves frames of the first cluster of a Matroska file 20 s ahead."""
        movie = bytearray(self.read(name))
        for n in frames:
            # A block starts with its track, its time in ms and its flags.
            start = movie.index(b"\x81" + (40 * n).to_bytes(2, "big") + b"\0")
            movie[start + 1 : start + 3] = (40 * n + 20000).to_bytes(2, "big")
        self.write(name, movie)

    def test_wrong_times_in_matroska(self):
        self.make("in.webm")
        expected = self.packet_times("in.webm")
        self.move_blocks("in.webm", [5])
        self.assert_times_restored("in.webm", expected)
        self.move_blocks("in.webm", [6, 7])
        self.assertIn("is damaged", self.filter("in.webm", "out.mkv"))
        self.ffmpeg(f"{LONG} {H264} -an in.mkv")
        self.move_blocks("in.mkv", [4])
        self.assertIn("is damaged", self.filter("in.mkv", "out.mkv"))
        self.assertAlmostEqual(self.times("out.mkv")[-1], 0.04 * (FRAMES - 1), delta=0.05)

    def test_overwritten_bytes(self):
        for name in ("in.mkv", "in.mp4", "in.avi", "in.flv", "in.m2ts"):
            with self.subTest(name):
                movie = bytearray(self.make(name))
                middle = len(movie) // 2
                movie[middle : middle + 3000] = random.Random(1).randbytes(3000)
                self.write(name, movie)
                self.assert_survives(name, "is damaged", FRAMES // 3)

    def test_a_movie_that_is_cut_short(self):
        for name in CODINGS:
            with self.subTest(name):
                whole = self.make(name)
                self.write(name, whole[: len(whole) * 2 // 3 + 1])
                self.assert_survives(name, "cut short", FRAMES // 3)

    def test_a_damaged_movie_never_replaces_itself(self):
        cut = self.make("in.mkv")[:-9000]
        self.write("in.mkv", cut)
        (self.folder / "link.mkv").symlink_to("in.mkv")
        (self.folder / "link.y4m").symlink_to("in.mkv")
        for line in (
            "filter in.mkv -o in.mkv",
            "filter in.mkv -o link.mkv",
            "interpolate in.mkv -o link.y4m",
        ):
            self.assertIn("is damaged, so it is not replaced", self.refusal(line))
            self.assertTrue(self.read("in.mkv") == cut)
