// pelnet compare: how far one picture or clip is from another.
#include <cmath>
#include <cstdio>

#include "cli/command.hpp"
#include "cli/json.hpp"
#include "cli/masks.hpp"
#include "io/colour.hpp"
#include "io/progress.hpp"
#include "pelnet/metrics/iv_psnr.hpp"
#include "pelnet/metrics/ms_ssim.hpp"
#include "pelnet/metrics/spherical.hpp"

namespace pelnet::cli {
namespace {

/// Distortion by plane, pooled over frames.
struct Pooled {
  Distortion planes[3];

  Distortion all() const {
    Distortion sum;
    for (const Distortion& plane : planes) sum += plane;
    return sum;
  }
};

/// The same figures as text and as JSON.
class Report {
 public:
  explicit Report(const io::Format& format) : format_(format) {}

  template <class T>
  void add(const char* key, const char* label, T value, int decimals) {
    json.set(key, value);
    text += heading(label) + number(static_cast<double>(value), decimals) + "\n";
  }

  /// `value(plane)` for each plane, and `all` unless it is NaN.
  template <class Value>
  void add_planes(const char* key, const char* label, const Value& value, double all) {
    Json planes = Json::object();
    text += heading(label);
    const auto add = [&](const std::string& name, double figure) {
      planes.set(name, figure);
      text += name + " " + number(figure, 4) + "  ";
    };
    const char* names = format_.layout == io::Layout::rgb ? "rgb" : "yuv";
    for (int p = 0; p < format_.plane_count(); ++p) add({names[p]}, value(p));
    if (!std::isnan(all)) add("all", all);
    json.set(key, planes);
    text.replace(text.size() - 2, 2, "\n");
  }

  void add_psnr(const char* key, const char* label, const Pooled& pooled) {
    add_planes(
        key, label, [&](int p) { return psnr(pooled.planes[p].mse(), format_.bit_depth); },
        psnr(pooled.all().mse(), format_.bit_depth));
  }

  Json json = Json::object();
  std::string text;

 private:
  static std::string heading(std::string label) { return label.append(17 - label.size(), ' '); }
  static std::string number(double value, int decimals) {
    char digits[40];
    std::snprintf(digits, sizeof digits, "%.*f", decimals, value);
    return digits;
  }

  io::Format format_;
};

class Compare : public Command {
  void declare(Options& options) override {
    options.add("REF", reference_, "The original; - is standard input").required();
    options.add("TEST", test_, "The picture or clip to judge").required();
    mask_.declare(options, "Count only the samples that are non-zero in this file");
    options.add("--projection", projection_, "Add WS-PSNR and S-PSNR for this projection")
        .choices({"erp", "ssp"});
    options.add("--iv-psnr", with_iv_psnr_, "Add IV-PSNR");
    options.add("--no-ms-ssim", without_ms_ssim_,
                "Leave out MS-SSIM, which takes most of the time");
    options.add("--json", json_, "Print JSON");
    raw_.declare(options);
  }

  void run(const Context& /*context*/) override {
    io::Reader reference(reference_, raw_.format()), test(test_, raw_.format());
    if (reference.format() != test.format()) {
      throw Failure(reference.name() + " is " + reference.format().text() + " but " + test.name() +
                    " is " + test.format().text());
    }
    mask_.open(test.format());
    without_ms_ssim_ = without_ms_ssim_ || mask_.given();
    {
      io::Progress progress;
      for (io::Frame a, b;; progress.step(test.progress())) {
        const bool more = reference.read(a);
        if (test.read(b) != more) {
          throw Failure((more ? test : reference).name(), "ends after " + std::to_string(frames_) +
                                                              " frames; the other file has more");
        }
        if (!more) break;
        measure(a, b, mask_.next());
      }
    }
    mask_.finish();
    if (judged_ == 0) throw Failure("the mask has no active sample to compare");
    print(test.format());
  }

  void measure(const io::Frame& reference, const io::Frame& test, const Mask& mask) {
    ++frames_;
    const auto a = reference.picture(), b = test.picture();
    const bool rgb = test.format.layout == io::Layout::rgb;
    for (int p = 0; p < a.plane_count(); ++p) {
      const Distortion plane = check(distortion(a.planes[p], b.planes[p], mask));
      if (plane.weight == 0) return;
      plain_.planes[p] += plane;
      frame_psnr_[p] += psnr(plane.mse(), a.bit_depth);
      if (!projection_.empty()) {
        const Projection projection = projection_ == "erp" ? Projection::erp : Projection::ssp;
        weighted_.planes[p] += check(ws_distortion(a, b, p, projection, mask), test_);
        sampled_.planes[p] += check(s_distortion(a, b, p, projection, mask), test_);
      }
      if (!without_ms_ssim_ && (p == 0 || rgb)) {
        scratch_.resize(ms_ssim_scratch_size(a.width(), a.height()));
        ms_ssim_ += check(ms_ssim(a.planes[p], b.planes[p], a.bit_depth, scratch_)) / (rgb ? 3 : 1);
      }
    }
    ++judged_;
    for (std::size_t i = 0; i < test.planes[0].data.size(); ++i) {
      if (reference.alpha.empty() && test.alpha.empty()) break;
      const auto alpha = [&](const io::Frame& f) {
        return f.alpha.empty() ? f.format.peak() : f.alpha.data[i];
      };
      alpha_difference_ = std::max(alpha_difference_, std::abs(alpha(reference) - alpha(test)));
    }
    if (with_iv_psnr_) {
      const io::Frame x = to_ycbcr(reference, io::Layout::yuv444),
                      y = to_ycbcr(test, io::Layout::yuv444);
      iv_psnr_ += check(iv_psnr(x.picture(), y.picture(), mask));
    }
  }

  void print(const io::Format& format) const {
    Report report(format);
    report.add("frames", "frames", frames_, 0);
    report.add_psnr("psnr", "PSNR", plain_);
    report.add_planes(
        "mean_frame_psnr", "mean frame PSNR", [&](int p) { return frame_psnr_[p] / judged_; }, NAN);
    if (!projection_.empty()) {
      report.add_psnr("ws_psnr", "WS-PSNR", weighted_);
      report.add_psnr("s_psnr", "S-PSNR", sampled_);
    }
    if (with_iv_psnr_) report.add("iv_psnr", "IV-PSNR", iv_psnr_ / judged_, 4);
    if (!without_ms_ssim_) report.add("ms_ssim", "MS-SSIM", ms_ssim_ / judged_, 6);
    report.add("max_difference", "max difference", plain_.all().max_difference, 0);
    if (alpha_difference_ >= 0)
      report.add("alpha_difference", "alpha difference", alpha_difference_, 0);
    if (json_) {
      report.json.print();
    } else {
      std::fputs(report.text.c_str(), stdout);
    }
  }

  std::string reference_, test_, projection_;
  bool with_iv_psnr_ = false, without_ms_ssim_ = false, json_ = false;
  RawOptions raw_;
  MaskFile mask_;

  long long frames_ = 0;
  double judged_ = 0;  ///< frames with an active sample
  Pooled plain_, weighted_, sampled_;
  double frame_psnr_[3] = {}, ms_ssim_ = 0, iv_psnr_ = 0;
  int alpha_difference_ = -1;
  std::vector<std::byte> scratch_;
};

const Registration<Compare> compare_command("compare",
                                            "Measure PSNR, MS-SSIM and immersive metrics");

}  // namespace
}  // namespace pelnet::cli
