"""Clocks that restart, uneven rates, and rotation."""

import itertools

import kinds
from workbench import FRAMES, H264, PICTURE, SOUND, Workbench


class Times(Workbench):
    def join(self, name, parts):
        """Each part is a start time and options for FFmpeg."""
        joined = b""
        for start, options in parts:
            self.ffmpeg(f"{PICTURE} {SOUND} {options} -output_ts_offset {start} {name}")
            joined += self.read(name)
        self.write(name, joined)

    def assert_even(self, name, count):
        times = self.times(name)
        self.assertEqual(len(times), count)
        for earlier, later in itertools.pairwise(times):
            self.assertAlmostEqual(later - earlier, 0.04, delta=0.0011, msg=times)

    def test_a_clock_that_restarts(self):
        usual = f"{H264} -c:a mp2"
        joins = {
            "again from the start": [(0, usual)] * 3,
            "far back": [(5000, usual), (0, usual)],
            "far ahead": [(0, usual), (5000, usual), (100, usual)],
            "two frames back": [(1, usual), (1.32, usual)],
            "with other reordering": [(0, usual), (0, f"{usual} -bf 0"), (0, usual)],
            "with sound first": [(0, f"{usual} -map 0 -map 1 -muxdelay 0")] * 2,
        }
        for (subject, parts), output in itertools.product(joins.items(), ("out.mkv", "out.mp4")):
            with self.subTest(f"{subject}, {output}"):
                self.join("in.ts", parts)
                warnings = self.filter("in.ts", output)
                self.assertIn("clock restarts", warnings)
                self.assertEqual(len(warnings.splitlines()), 1, warnings)
                self.assert_even(output, FRAMES * len(parts))
                sound = [f"-i {name} -map 0:a -c copy -f data -" for name in ("in.ts", output)]
                self.assertTrue(self.ffmpeg(sound[0]) == self.ffmpeg(sound[1]))
                self.assertAlmostEqual(
                    self.times(output, 1)[-1], self.times(output)[-1], delta=0.06
                )

    def test_a_part_without_sound(self):
        self.join("in.ts", [(0, f"{H264} -c:a mp2"), (0, f"{H264} -an"), (0, f"{H264} -c:a mp2")])
        self.filter("in.ts", "out.mkv")
        self.assert_even("out.mkv", 3 * FRAMES)
        self.assertAlmostEqual(self.times("out.mkv", 1)[-1], self.times("out.mkv")[-1], delta=0.06)

    def test_video_that_pauses_while_the_sound_runs_on(self):
        pause = "-vf setpts=PTS+12/TB*trunc(N/5) -fps_mode passthrough"
        for frames in ("-bf 0", "-bf 2"):
            sound = SOUND.replace("0.4", "12.4")
            self.ffmpeg(f"{PICTURE} {sound} {pause} {H264} {frames} -c:a mp2 in.ts")
            self.assertEqual(self.filter("in.ts", "out.mkv"), "")
            video = self.times("out.mkv")
            self.assertAlmostEqual(video[-1] - video[0], 12.36, delta=0.002)
            self.assertAlmostEqual(self.times("out.mkv", 1)[-1], video[-1], delta=0.06)

    def test_joined_program_streams(self):
        self.join("in.mpg", [(0, "-c:v mpeg2video -bf 2 -c:a mp2")] * 2)
        self.filter("in.mpg", "out.mkv")
        self.assert_even("out.mkv", 2 * FRAMES)

    def test_a_clock_that_wraps_is_no_restart(self):
        self.join("in.ts", [(2**33 / 90000 - 1.6, f"{H264} -c:a mp2")])
        self.assertEqual(self.filter("in.ts", "out.mkv"), "")
        self.assert_even("out.mkv", FRAMES)

    def test_an_edit_list_is_no_restart(self):
        self.ffmpeg(f"{PICTURE} {SOUND} {H264} whole.mp4")
        self.ffmpeg("-ss 0.12 -i whole.mp4 -c copy in.mp4")
        self.assertEqual(self.filter("in.mp4", "out.mp4"), "")
        self.assert_even("out.mp4", FRAMES - 3)

    def test_sound_that_an_edit_list_cuts_stays_out(self):
        self.ffmpeg(f"-f lavfi -i testsrc2=s=64x64:d=2 -f lavfi -i sine=d=2 {H264} whole.mp4")
        self.ffmpeg("-ss 1.6 -i whole.mp4 -c copy in.mp4")
        for output in ("out.mp4", "out.mkv", "out.ts", "out.nut"):
            with self.subTest(output):
                self.filter("in.mp4", output)
                sound = self.times(output, stream=1)
                video = self.times(output)
                self.assertTrue(-0.03 < video[0] - sound[0] < 0.15, (video[0], sound[0]))
                self.assertAlmostEqual(sound[-1], video[-1], delta=0.05)

    def test_uneven_times_are_named_where_they_are_lost(self):
        source = kinds.uneven_times(self)
        for line in (
            f"interpolate {source} -o out.y4m",
            f"encode {source} -o out.pel --tools none",
            f"compare {source} {source}",
            f"filter {source} -o out.y4m",
            f"filter {source} -o out.avi",
        ):
            self.assertIn("variable frame rate", self.pelnet(line).stderr, line)
        self.ffmpeg(f"-f lavfi -i testsrc2=s=64x64:r=30000/1001:d=2 {H264} even.mkv")
        self.assertEqual(self.pelnet("compare even.mkv even.mkv").stderr, "")

    def test_frames_are_turned_as_ffmpeg_turns_them(self):
        signs = list(itertools.product((1, -1), repeat=2))
        for matrix in [(s, 0, 0, t) for s, t in signs] + [(0, s, t, 0) for s, t in signs]:
            with self.subTest(matrix):
                self.ffmpeg(f"{PICTURE} -s 64x48 {H264} in.mp4")
                kinds.set_display_matrix(self, "in.mp4", *matrix)
                self.ffmpeg("-i in.mp4 shown.y4m")
                self.assertEqual(self.compare("in.mp4", "shown.y4m")["max_difference"], 0)
                self.filter("in.mp4", "out.y4m", "--strength 0")
                self.assertEqual(self.compare("out.y4m", "shown.y4m")["max_difference"], 0)

    def test_a_copy_is_shown_as_its_source_is(self):
        for matrix in ((0, 1, -1, 0), (-1, 0, 0, -1)):
            self.ffmpeg(f"{PICTURE} -s 64x48 -aspect 2 {H264} in.mp4")
            kinds.set_display_matrix(self, "in.mp4", *matrix)
            for output in ("out.mp4", "out.mkv", "out.ts", "out.webm", "out.nut"):
                with self.subTest(matrix=matrix, output=output):
                    self.assertNotIn("rotation", self.filter("in.mp4", output, "--strength 0"))
                    self.assertTrue(self.samples(output) == self.samples("in.mp4"))
        kinds.set_display_matrix(self, "in.mp4", 0, 1, -1, 0)
        self.filter("in.mp4", "out.ts")
        self.assertEqual(self.probe("out.ts")["streams"][0]["sample_aspect_ratio"], "2:3")
        self.ffmpeg(f"{PICTURE} {H264} -pix_fmt yuv422p in.mp4")
        kinds.set_display_matrix(self, "in.mp4", 0, 1, -1, 0)
        self.assertIn("rotation", self.filter("in.mp4", "out.ts"))

    def test_422_on_its_side_and_an_odd_angle(self):
        self.ffmpeg(f"{PICTURE} -s 64x48 -aspect 2 {H264} -pix_fmt yuv422p in.mp4")
        kinds.set_display_matrix(self, "in.mp4", 0, 1, -1, 0)
        self.filter("in.mp4", "out.y4m")
        self.assertIn(b"W48 H64 F25:1 Ip A2:3 C444", self.read("out.y4m")[:60])
        kinds.set_display_matrix(self, "in.mp4", 0.8, 0.6, -0.6, 0.8)
        self.assertIn("rotation", self.filter("in.mp4", "out.y4m"))
