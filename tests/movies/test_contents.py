"""What a movie holds is kept, or a warning names it.

Everything that ffprobe shows of the input must be in the output, unless it is listed here as a
matter of coding. So a field that a new FFmpeg adds is compared too.
"""

from fractions import Fraction

import kinds
from workbench import FRAMES, H264, PICTURE, SOUND, Workbench

# These say how a file was written, or are compared in another way.
CODING_KEYS = """
    index id codec_long_name codec_tag codec_tag_string mime_codec_string profile level refs
    has_b_frames is_avc nal_length_size coded_width coded_height extradata_size bit_rate
    max_bit_rate bits_per_raw_sample bits_per_sample initial_padding time_base start_pts start_time
    duration duration_ts duration_time nb_frames nb_read_frames r_frame_rate avg_frame_rate ts_id
    ts_packetsize view_ids_available view_pos_available display_aspect_ratio stream_index key_frame
    pict_type pts pts_time best_effort_timestamp best_effort_timestamp_time lossless
    coded_picture_number display_picture_number closed_captions channel_layout
    default encoder handler_name vendor_id major_brand minor_version compatible_brands alpha_mode
    stereo_mode filename mimetype displaymatrix film_grain
"""
OF_CODING = set(CODING_KEYS.split())
SIDE_DATA_OF_CODING = ("User Data Unregistered", "CPB properties", "AVPanScan", "GOP timecode")
UNSTATED = (
    0,
    "0",
    "unknown",
    "unspecified",
    "und",
    "N/A",
    "1:1",
    "0:1",
    "progressive",
    "tv",
    "left",
)

# The word by which a warning names a difference, if that is not ffprobe's own.
WORDS = {
    "mastering": "mastering display",
    "content light": "MaxCLL",
    "stereo": "stereo",
    "spherical": "360",
    "matrix": "rotation",
    "a53": "captions",
    "field": "field order",
    "interlaced": "field order",
    "chroma_location": "siting",
    "color_range": "range",
    "color_space": "matrix",
    "color_transfer": "transfer",
    "color_primaries": "primaries",
    "sample_aspect_ratio": "aspect ratio",
}


def number(value):
    """Containers hold fractions with different denominators."""
    try:
        return round(float(Fraction(str(value))), 3)
    except (ValueError, ZeroDivisionError):
        return value


def facts(entry):
    """Returns the pairs of key and value that a stream, a frame or the format states."""
    found = set()
    for key, value in entry.items():
        key = key.lower()
        if key == "side_data_list":
            for data in value:
                kind = data.get("side_data_type", "").lower().replace("3x3 displaymatrix", "matrix")
                kind = kind.replace("display matrix", "matrix")
                kind = "stereo" if "stereo" in kind else kind
                if not any(each.lower() in kind for each in SIDE_DATA_OF_CODING):
                    found |= {(f"{kind} {k}", v) for k, v in facts(data) if k != "side_data_type"}
                    found.add((kind, True))
        elif isinstance(value, dict):
            found |= facts(value)
        elif key == "field_order" and value in ("tt", "tb", "bb", "bt"):
            found.add((key, value[0]))
        elif key == "sample_aspect_ratio" and value not in UNSTATED:
            found.add((key, round(number(value.replace(":", "/")), 1)))
        elif key == "pix_fmt":
            found.add((key, value.replace("yuvj", "yuv").replace("yuva", "yuv")))
        elif key not in OF_CODING and not key.startswith("pkt_") and value not in UNSTATED:
            found.add((key, number(value)))
    return found


def frames_of(view, stream):
    return [frame for frame in view["frames"] if frame.get("stream_index") == stream["index"]]


def without_creation_time(stream):
    """QuickTime repeats the file's in each stream."""
    return {**stream, "tags": {**stream.get("tags", {}), "creation_time": 0}}


def video_facts(view):
    """Side data may move between a stream and its frames."""
    stream = view["streams"][0]
    frames = [{**frame, "tags": {}} for frame in frames_of(view, stream)]
    if "field_order" not in stream and frames[0]["interlaced_frame"]:
        stream = {**stream, "field_order": "tt" if frames[0]["top_field_first"] else "bb"}
    return facts(without_creation_time({**stream, "codec_name": 0})).union(*map(facts, frames))


def file_facts(view):
    chapters = tuple(
        (round(float(each["start_time"]), 1), each["tags"]["title"]) for each in view["chapters"]
    )
    return facts(view["format"].get("tags", {})) | ({("chapters", chapters)} if chapters else set())


def identity(stream):
    return stream["codec_type"], stream.get("codec_name"), stream["disposition"]["attached_pic"]


class Contents(Workbench):
    def assert_kept_or_named(self, had, has, warnings):
        # Before FFmpeg 7, ffprobe does not show which stereo layout a frame has.
        if ("stereo", True) in has and not any(key == "stereo type" for key, _ in has):
            had = {(key, value) for key, value in had if not key.startswith("stereo ")}
        for key, value in had - has:
            word = next((word for part, word in WORDS.items() if part in key), key)
            self.assertIn(word, warnings, f"{key} = {value} is lost without a word; has {has}")

    def assert_same_times(self, before, after):
        def times(view):
            starts = [
                frame["best_effort_timestamp_time"] for frame in frames_of(view, view["streams"][0])
            ]
            return [float(start) - float(starts[0]) for start in starts]

        self.assertEqual(len(times(after)), FRAMES)
        for old, new in zip(times(before), times(after), strict=True):
            self.assertAlmostEqual(old, new, delta=0.0011)

    def assert_other_streams(self, before, after, warnings):
        copies = after["streams"][1:]
        for stream in before["streams"][1:]:
            copy = next((each for each in copies if identity(each) == identity(stream)), None)
            if stream["codec_tag_string"] == "tmcd":  # The video's tag has the time code too.
                continue
            if copy is None:
                self.assertIn(f"stream {stream['index']} (", warnings)
                continue
            copies.remove(copy)
            self.assert_kept_or_named(facts(without_creation_time(stream)), facts(copy), warnings)
            # A container without an edit list also plays the encoder's priming frame.
            self.assertIn(len(frames_of(after, copy)) - len(frames_of(before, stream)), (0, 1))

    def check(self, make, whole_in, containers="mkv mp4 mov ts webm nut"):
        """The containers of `whole_in` must keep everything, and give no warning."""
        source = make(self)
        before = self.probe(source)
        self.filter(source, "plain.yuv")
        for container in containers.split():
            with self.subTest(container):
                output = f"out.{container}"
                warnings = self.filter(source, output, "--track 0")
                after = self.probe(output)
                if container in whole_in.split():
                    self.assertEqual(warnings, "")
                self.assert_kept_or_named(video_facts(before), video_facts(after), warnings)
                self.assert_kept_or_named(file_facts(before), file_facts(after), warnings)
                self.assert_other_streams(before, after, warnings)
                self.assert_same_times(before, after)
                if "rotation" not in warnings:
                    planes = before["streams"][0]["pix_fmt"]
                    convert = "" if "yuvj" in planes else f"-pix_fmt {planes}"
                    self.assertTrue(self.samples(output, after=convert) == self.read("plain.yuv"))
        return video_facts(before)

    def assert_states(self, found, part):
        self.assertTrue(any(part in key for key, _ in found), f"the input has no {part}: {found}")

    def test_sound_and_colours(self):
        self.assertIn(("color_range", "pc"), self.check(kinds.sound_and_colours, "mkv mp4 mov ts"))

    def test_hdr10(self):
        self.assert_states(self.check(kinds.hdr10, "mkv mp4 mov ts webm"), "max_content")

    def test_stereo_in_the_codec(self):
        self.assert_states(self.check(kinds.stereo_in_the_codec, "mkv mp4 ts"), "stereo")

    def test_stereo_in_the_container(self):
        self.assert_states(self.check(kinds.stereo_in_the_container, "mkv mp4 ts"), "stereo")

    def test_sphere(self):
        self.assert_states(self.check(kinds.sphere, "mkv mp4 webm"), "spherical")

    def test_rotation(self):
        # Other containers may get turned frames, which test_times.py checks.
        self.assert_states(self.check(kinds.rotated, "mp4 mov", "mp4 mov"), "rotation")

    def test_captions(self):
        self.assert_states(self.check(kinds.captions, "mkv mp4 mov ts nut"), "a53")

    def test_captions_that_start_late(self):
        self.assert_states(self.check(kinds.late_captions, "mp4 ts", "mkv mp4 ts"), "a53")

    def test_top_field_first(self):
        self.assert_states(self.check(kinds.top_field_first, "mkv mp4 mov ts nut"), "top_field")

    def test_bottom_field_first(self):
        found = self.check(kinds.bottom_field_first, "mkv mp4 mov ts nut")
        self.assertIn(("field_order", "b"), found)

    def test_cover_art(self):
        self.check(kinds.cover_art, "mkv mp4 m4v", "mkv mp4 m4v mov ts webm nut")

    def test_feature_film(self):
        self.check(kinds.feature_film, "mkv")

    def test_camera_original(self):
        self.check(kinds.camera_original, "mkv mov")

    def test_a_time_code_in_the_coded_video(self):
        self.ffmpeg(f"{PICTURE} -c:v mpeg2video -timecode 10:00:00:00 in.ts")
        for output in ("out.mov", "out.mkv"):
            self.assertEqual(self.filter("in.ts", output), "")
            self.assertIn(("timecode", "10:00:00:00"), video_facts(self.probe(output)))
        self.assertIn("timecode", self.filter("in.ts", "out.ts"))

    def test_uneven_times(self):
        self.check(kinds.uneven_times, "mkv mp4 ts webm nut")

    def test_two_tracks(self):
        self.check(kinds.two_tracks, "mkv", "mkv mp4 ts")

    def test_alpha_beside_the_picture(self):
        def alpha_of(name, decoder=""):
            return self.samples(name, decoder and f"-c:v {decoder}", "-vf alphaextract")

        for codec in ("libvpx", "libvpx-vp9"):
            expected = alpha_of(kinds.alpha(self, codec), codec)
            self.assertLess(min(expected), 8)
            for output, decoder in (("out.webm", "libvpx-vp9"), ("out.mkv", "")):
                self.assertEqual(self.filter("in.webm", output), "")
                self.assertTrue(alpha_of(output, decoder) == expected)
        for output in ("out.ts", "out.y4m"):
            self.assertIn("alpha", self.filter("in.webm", output))

    def test_an_output_of_frames_alone_names_all_else(self):
        warnings = self.filter(kinds.feature_film(self), "out.y4m")
        for word in ("flac sound", "ac3 sound", "subtitles", "cover art", "chapters", "'title'"):
            self.assertIn(word, warnings)
        warnings = self.pelnet(f"interpolate {kinds.hdr10(self)} -o out.y4m").stderr
        for word in ("mastering display", "MaxCLL", "smpte2084", "bt2020"):
            self.assertIn(word, warnings)
        self.ffmpeg(f"{PICTURE} {H264} plain.mp4")
        self.assertEqual(self.filter("plain.mp4", "out.y4m"), "")

    def test_raw_frames_lose_what_y4m_keeps(self):
        tags = "setfield=tff,setsar=4/3,setparams=colorspace=bt709:range=pc"
        self.ffmpeg(f"{PICTURE} -vf {tags} {H264} -flags +ildct+ilme in.ts")
        self.assertEqual(self.filter("in.ts", "out.y4m"), "")
        for output, colours_are_lost in (("out.yuv", True), ("out.ppm", False)):
            warnings = self.filter("in.ts", output)
            self.assertIn("field order", warnings)
            self.assertIn("aspect ratio", warnings)
            self.assertEqual("range" in warnings and "matrix" in warnings, colours_are_lost)

    def test_tags_that_resemble_a_muxers_own_are_kept(self):
        keys = ("software", "duration_of_trip", "bpsk", "number_of_takes")
        tags = " ".join(f"-metadata {key}=mine" for key in keys)
        self.ffmpeg(f"{PICTURE} {H264} {tags} in.mkv")
        self.assertEqual(self.filter("in.mkv", "out.mkv"), "")
        self.assertLessEqual({(key, "mine") for key in keys}, file_facts(self.probe("out.mkv")))

    def test_sound_that_a_container_refuses_does_not_end_the_job(self):
        for codec in ("flac", "libvorbis", "pcm_s16le", "truehd", "wmav2"):
            self.ffmpeg(f"{PICTURE} {SOUND} {H264} -c:a {codec} -strict -2 in.mkv")
            for output in ("out.mp4", "out.mov", "out.ts", "out.flv"):
                with self.subTest(f"{codec} {output}"):
                    warnings = self.filter("in.mkv", output)
                    types = [stream["codec_type"] for stream in self.probe(output)["streams"]]
                    self.assertEqual(
                        types, ["video"] if "sound)" in warnings else ["video", "audio"]
                    )

    def test_another_encoder_keeps_the_hdr_levels(self):
        before = video_facts(self.probe(kinds.hdr10(self)))
        encoder = "--encoder libx265:crf=20:x265-params=log-level=error"
        self.assertEqual(self.filter("in.mp4", "out.ts", encoder), "")
        self.assertEqual(before - video_facts(self.probe("out.ts")), set())
