"""Containers, pixel formats, sizes that change, several tracks, and film grain."""

import os
import threading

import kinds
from workbench import FRAMES, H264, PICTURE, SOUND, Workbench


class Formats(Workbench):
    def test_any_container_is_read_by_its_content(self):
        codings = {
            "m2ts": H264,
            "mpg": "",
            "vob": "",
            "wmv": "",
            "ogv": "-c:v libvpx",
            "rm": "",
            "mxf": "",
            "3gp": H264,
            "m2v": "",
            "h264": H264,
            "hevc": kinds.X265,
            "obu": "-cpu-used 8",
            "swf": "",
        }
        for extension, coding in codings.items():
            with self.subTest(extension):
                self.ffmpeg(f"{PICTURE} {coding} in.{extension}")
                self.write("nameless", self.read(f"in.{extension}"))
                self.assertEqual(self.filter("nameless", "out.mkv", "--strength 0"), "")
                self.assertTrue(self.samples("out.mkv") == self.samples(f"in.{extension}"))

    def test_the_extension_picks_the_container(self):
        self.ffmpeg(f"{PICTURE} {SOUND} {H264} -c:a ac3 in.ts")
        self.filter("in.ts", "plain.yuv")
        containers = {"m4v": "mp4", "M2TS": "mpegts", "mts": "mpegts", "avi": "avi", "flv": "flv"}
        containers |= {"3gp": "3gp", "mpg": "mpeg", "ivf": "ivf", "h264": "h264", "hevc": "hevc"}
        for extension, container in containers.items():
            with self.subTest(extension):
                warnings = self.filter("in.ts", f"out.{extension}")
                view = self.probe(f"out.{extension}")
                self.assertIn(container, view["format"]["format_name"])
                self.assertEqual(len(view["streams"]), 1 if "sound)" in warnings else 2)
                self.assertTrue(self.samples(f"out.{extension}") == self.read("plain.yuv"))
        self.assertLess(self.times("out.avi")[-1], 0.5)
        self.ffmpeg(f"{PICTURE} in.y4m")
        self.assertIn("cannot write .m4v", self.refusal("filter in.y4m -o clip.m4v"))
        self.assertIn("cannot write .gif", self.refusal("filter in.ts -o out.gif"))

    def test_an_encoder_with_a_coarse_time_base(self):
        self.ffmpeg(f"{PICTURE} {H264} in.ts")
        self.filter("in.ts", "out.mp4", "--encoder mpeg4")
        self.assertEqual(len(self.times("out.mp4")), FRAMES)

    def test_pipes(self):
        self.ffmpeg(f"{PICTURE} {SOUND} {H264} -c:a ac3 in.ts")
        self.filter("in.ts", "plain.yuv")
        for output in ("pipe.mkv", "pipe.mp4"):
            os.mkfifo(self.folder / output)
            drain = threading.Thread(
                target=lambda o=output: self.write("out", self.read(o)), daemon=True
            )
            drain.start()
            self.assertEqual(self.filter("-", output, stdin=self.read("in.ts")), "")
            drain.join()
            self.assertTrue(self.samples("out") == self.read("plain.yuv"))

    def test_rare_pixel_formats_are_expanded(self):
        for pixels in ("pal8", "rgb555le", "monow", "yuv410p", "yuv440p"):
            with self.subTest(pixels):
                self.ffmpeg(f"{PICTURE} -c:v rawvideo -pix_fmt {pixels} in.nut")
                self.assertIn("is read as", self.filter("in.nut", "out.mkv", "--strength 0"))
                plane = {"yuv": "-vf extractplanes=y", "mon": "-pix_fmt gray"}.get(
                    pixels[:3], "-pix_fmt rgb24"
                )
                pairs = zip(
                    *(self.samples(name, after=plane) for name in ("in.nut", "out.mkv")),
                    strict=True,
                )
                self.assertLessEqual(max(abs(a - b) for a, b in pairs), 1)

    def test_a_format_that_changes(self):
        parts = []
        for n, form in enumerate(
            ("-s 64x64", "-s 96x80", "-s 96x80 -pix_fmt yuv422p10le", "-s 32x48")
        ):
            self.ffmpeg(f"{PICTURE} {H264} {form} part{n}.ts")
            self.filter(f"part{n}.ts", f"part{n}.yuv")
            parts.append(f"part{n}")
        self.write("in.ts", b"".join(self.read(f"{part}.ts") for part in parts))
        for output in ("out.ts", "out.mp4", "out.webm"):
            with self.subTest(output):
                self.assertNotIn("scaled", self.filter("in.ts", output))
                widths = [frame["width"] for frame in self.probe(output)["frames"]]
                self.assertEqual(widths, [w for w in (64, 96, 96, 32) for _ in range(FRAMES)])
                both = self.samples(output, after="-noautoscale -frames:v 20")
                self.assertTrue(both == self.read("part0.yuv") + self.read("part1.yuv"))
        self.ffmpeg("-i in.ts -fps_mode passthrough scaled.yuv")
        for output in ("out.mkv", "out.y4m"):
            self.assertIn("change to 96x80", self.filter("in.ts", output))
            result = self.compare("scaled.yuv --size 64x64", output)
            self.assertEqual(result["frames"], 4 * FRAMES)
            self.assertGreater(result["psnr"]["all"], 30)
        self.assertIn("change to 96x80", self.pelnet("interpolate in.ts -o out.y4m").stderr)

    def test_the_users_colour_tags_reach_a_copy(self):
        self.ffmpeg(f"{PICTURE} {H264} -colorspace bt470bg in.mp4")
        for output in ("out.mkv", "out.mp4"):
            self.assertEqual(self.filter("in.mp4", output, "--range full --matrix bt709"), "")
            stream = self.probe(output)["streams"][0]
            self.assertEqual((stream["color_range"], stream["color_space"]), ("pc", "bt709"))

    def test_a_track_can_be_chosen(self):
        source = kinds.two_tracks(self)
        message = self.refusal(f"filter {source} -o out.mkv --qp 24 --content depth")
        for word in ("several video tracks", "1 (ffv1 32x32 gray16le)", "--track"):
            self.assertIn(word, message)
        self.assertEqual(self.pelnet(f"filter {source} -o out.mkv --qp 70 --track 1").stderr, "")
        self.assertEqual(self.compare(source, "out.mkv --track 0")["max_difference"], 0)
        self.assertGreater(self.compare(source, "out.mkv --track 1")["max_difference"], 0)
        self.pelnet(f"encode {source} -o out.pel --keep-holes --track 1 --tools none")
        self.pelnet("decode out.pel -o out.y4m")
        self.assertRegex(self.read("out.y4m")[:60], b"W32 H32 .*Cmono16")
        self.ffmpeg(f"-i {source} -map 0:v:1 -c copy one.mkv")
        self.assertEqual(self.compare(source, "one.mkv --track 1")["max_difference"], 0)
        self.assertIn("no video track 1", self.refusal("filter one.mkv -o out.mkv --track 1"))
        self.assertIn("no video track 2", self.refusal(f"compare {source} {source} --track 2"))

    def test_film_grain_is_put_back_after_the_filter(self):
        grain = "-c:v libaom-av1 -cpu-used 8 -crf 45 -g 4 -aom-params film-grain-test=2"
        for source in ("in.mkv", "in.obu"):
            self.ffmpeg(f"{PICTURE} {grain} {source}")
            grainy = self.samples(source)
            self.write("clean.yuv", self.samples(source, before="-export_side_data film_grain"))
            clean = self.read("clean.yuv")
            self.assertNotEqual(grainy, clean)
            self.filter("clean.yuv --size 64x64", "filtered.yuv")
            triples = zip(self.read("filtered.yuv"), grainy, clean, strict=True)
            expected = bytes(min(max(f + g - c, 0), 255) for f, g, c in triples)
            self.assertEqual(self.filter(source, "out.mkv"), "")
            self.assertTrue(self.samples("out.mkv") == expected)

    def test_film_grain_that_starts_late_in_a_stream_without_times(self):
        self.ffmpeg(f"{PICTURE} {H264} -bf 0 -g 4 -x264-params aud=1 in.h264")
        # This SEI message asks for grain of one strength in all of the luma, for one frame.
        bits = "0 00 0 00 0010 100 00000000 000 00000000 11111111 0000001010000 1 1".replace(
            " ", ""
        )
        bits += "0" * (-len(bits) % 8)
        payload = int(bits, 2).to_bytes(len(bits) // 8, "big")
        sei = b"\0\0\1\x06\x13" + bytes([len(payload)]) + payload + b"\x80"
        delimiter = b"\0\0\0\1\x09"
        units = self.read("in.h264").split(delimiter)[1:]
        units[6:] = [unit[:1] + sei + unit[1:] for unit in units[6:]]
        self.write("in.h264", b"".join(delimiter + unit for unit in units))
        grainy = self.samples("in.h264")
        self.assertNotEqual(grainy, self.samples("in.h264", before="-export_side_data film_grain"))
        self.assertEqual(self.filter("in.h264", "out.yuv", "--strength 0"), "")
        self.assertTrue(self.read("out.yuv") == grainy)

    def test_other_pictures_are_refused_by_name(self):
        for extension, name in (("tiff", "TIFF"), ("bmp", "BMP"), ("webp", "WebP")):
            self.ffmpeg(f"{PICTURE} -frames:v 1 in.{extension}")
            self.assertIn(name, self.refusal(f"filter in.{extension} -o out.png"))
        for brand, name in ((b"heic", "HEIC"), (b"avif", "AVIF")):
            self.write("in", b"\0\0\0\x10ftyp" + brand + bytes(4))
            self.assertIn(name, self.refusal("filter in -o out.png"))
        self.write("in.yuv", self.ffmpeg(f"{PICTURE} -f rawvideo -"))
        self.assertIn("raw YUV needs --size", self.refusal("filter in.yuv -o out.yuv"))
