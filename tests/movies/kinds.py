"""Makes movies that hold many kinds of thing. Each function returns its file's name."""

import struct

from workbench import H264, PICTURE, SOUND

X265 = "-c:v libx265 -x265-params log-level=error:qp=34"
HDR_COLOURS = "setparams=color_primaries=bt2020:color_trc=smpte2084:colorspace=bt2020nc"
HDR_LEVELS = (
    "master-display=G(13250,34500)B(7500,3000)R(34000,16000)WP(15635,16450)L(10000000,50)"
    ":max-cll=1000,400:chromaloc=2"
)


def sound_and_colours(bench):
    colours = "setparams=color_primaries=bt709:color_trc=bt709:colorspace=bt709:range=pc"
    bench.ffmpeg(f"{PICTURE} {SOUND} -vf {colours},setsar=4/3 {H264} -c:a aac in.mp4")
    return "in.mp4"


def hdr10(bench):
    bench.ffmpeg(f"{PICTURE} -vf {HDR_COLOURS} -pix_fmt yuv420p10le {X265}:{HDR_LEVELS} in.mp4")
    return "in.mp4"


def stereo_in_the_codec(bench):
    bench.ffmpeg(f"{PICTURE} {H264} -x264-params frame-packing=3 in.ts")
    return "in.ts"


def stereo_in_the_container(bench):
    bench.ffmpeg(f"{PICTURE} {H264} -aspect 2 -metadata:s:v stereo_mode=top_bottom in.mkv")
    return "in.mkv"


def add_to_track(movie, box):
    """Appends a box to the first track of an MP4 file whose index is at its end."""
    movie = bytearray(movie)
    moov = movie.rindex(b"moov") - 4
    trak = movie.index(b"trak", moov) - 4
    end = trak + struct.unpack_from(">I", movie, trak)[0]
    for parent in (moov, trak):
        struct.pack_into(">I", movie, parent, struct.unpack_from(">I", movie, parent)[0] + len(box))
    return movie[:end] + box + movie[end:]


def sphere(bench):
    bench.ffmpeg(f"{PICTURE} {H264} in.mp4")
    fields = {
        "Spherical": "true",
        "Stitched": "true",
        "StitchingSoftware": "none",
        "ProjectionType": "equirectangular",
    }
    xml = "".join(f"<GSpherical:{key}>{value}</GSpherical:{key}>" for key, value in fields.items())
    body = b"uuid" + bytes.fromhex("ffcc8263f8554a938814587a02521fdd") + xml.encode()
    bench.write(
        "in.mp4", add_to_track(bench.read("in.mp4"), struct.pack(">I", 4 + len(body)) + body)
    )
    return "in.mp4"


def set_display_matrix(bench, name, a, b, c, d):
    movie = bytearray(bench.read(name))
    matrix = movie.index(b"tkhd", movie.rindex(b"moov")) + 44
    struct.pack_into(">5i", movie, matrix, *(round(value * 65536) for value in (a, b, 0, c, d)))
    bench.write(name, movie)


def rotated(bench):
    bench.ffmpeg(f"{PICTURE} {H264} in.mp4")
    set_display_matrix(bench, "in.mp4", 0, 1, -1, 0)
    return "in.mp4"


def captions(bench, first_frame=0):
    bench.ffmpeg(f"{PICTURE} {H264} -bf 0 -x264-params aud=1 bare.h264")
    payload = b"\xb5\x00\x31GA94\x03\x41\xff\xfc\xc8\xe9\xff"
    sei = b"\0\0\1\x06\x04" + bytes([len(payload)]) + payload + b"\x80"
    delimiter = b"\0\0\0\1\x09"
    units = bench.read("bare.h264").split(delimiter)[1:]
    for n in range(first_frame, len(units)):
        units[n] = units[n][:1] + sei + units[n][1:]
    bench.write("bare.h264", b"".join(delimiter + unit for unit in units))
    bench.ffmpeg("-r 25 -i bare.h264 -c copy in.mp4")
    return "in.mp4"


def late_captions(bench):
    return captions(bench, first_frame=6)


def top_field_first(bench):
    bench.ffmpeg(f"{PICTURE} -vf setfield=tff -c:v mpeg2video -flags +ildct+ilme in.ts")
    return "in.ts"


def bottom_field_first(bench):
    bench.ffmpeg(f"{PICTURE} -vf setfield=bff {H264} -flags +ildct+ilme in.mkv")
    return "in.mkv"


def alpha(bench, codec="libvpx-vp9"):
    ramp = "format=yuva420p,geq=lum='p(X,Y)':a='X*4'"
    bench.ffmpeg(f'{PICTURE} -vf "{ramp}" -c:v {codec} -auto-alt-ref 0 in.webm')
    return "in.webm"


def cover_art(bench):
    bench.ffmpeg(f"{PICTURE} -frames:v 1 cover.png")
    bench.ffmpeg(
        f"{PICTURE} -i cover.png {SOUND} -map 0 -map 1 -map 2 -c:v:0 libx264 -c:v:1 copy "
        "-disposition:v:1 attached_pic -metadata title=Title in.mp4"
    )
    return "in.mp4"


def feature_film(bench):
    """It has two languages, subtitles, chapters, a font, cover art and tags of its own."""
    bench.ffmpeg(f"{PICTURE} -frames:v 1 cover.jpg")
    bench.write("words.srt", b"1\n00:00:00,100 --> 00:00:00,300\nHello\n")
    bench.write("font.ttf", b"not a real font")
    chapter = "[CHAPTER]\nTIMEBASE=1/1000\nSTART={}\nEND={}\ntitle={}\n"
    chapters = chapter.format(0, 200, "One") + chapter.format(200, 400, "Two")
    bench.write("tags.txt", f";FFMETADATA1\ntitle=Film\ncamera=Model 2\n{chapters}".encode())
    bench.ffmpeg(
        f"{PICTURE} {SOUND} -i words.srt -i tags.txt -map 0 -map 1 -map 1 -map 2 -map_metadata 3 "
        f"{H264} -c:a:0 flac -c:a:1 ac3 -metadata:s:a:0 language=eng -metadata:s:a:1 language=fin "
        "-disposition:s:0 forced -attach font.ttf -metadata:s:t:0 mimetype=font/ttf "
        "-attach cover.jpg -metadata:s:t:1 mimetype=image/jpeg in.mkv"
    )
    return "in.mkv"


def camera_original(bench):
    """It has a time code, sound without compression, and 4:2:2 in 10 bits."""
    bench.ffmpeg(
        f"{PICTURE} {SOUND} -c:v prores -c:a pcm_s24le -timecode 01:02:03:04 "
        "-metadata creation_time=2020-01-02T03:04:05Z in.mov"
    )
    return "in.mov"


def uneven_times(bench):
    bench.ffmpeg(
        f"{PICTURE} {SOUND} -vf settb=1/1000,setpts=N*40+N*N*7 -fps_mode passthrough "
        f"-enc_time_base:v 1/1000 {H264} -c:a libopus in.mkv"
    )
    return "in.mkv"


def two_tracks(bench):
    bench.ffmpeg(
        f"{PICTURE} -map 0 -map 0 -c:v:0 mjpeg -c:v:1 ffv1 "
        "-filter:v:1 scale=32:32,format=gray16le,setrange=unknown "
        "-disposition:v:0 default -disposition:v:1 0 in.mkv"
    )
    return "in.mkv"
