"""Damage costs the frames that it touches and a warning, and never the job or the input."""

import random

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
