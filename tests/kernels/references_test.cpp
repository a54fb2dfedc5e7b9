// Runs the checks of src/check/kernels, which compare each kernel with a plain reference.
#include "check/kernels/kernel_check.hpp"
#include "pelnet/tools/video_filter/kernels/motion.hpp"
#include "support/support.hpp"

TEST_CASE("every kernel matches its plain reference on every level") {
  REQUIRE(!check::kernel_checks().empty());
  for (const check::KernelCheck* kernel_check : check::kernel_checks()) {
    for (const check::Mismatch& mismatch : kernel_check->run(check::levels())) {
      FAIL_CHECK(std::string(kernel_check->name())
                 << " on " << std::string(pelnet::name(mismatch.level)) << ", round "
                 << mismatch.round << ": " << mismatch.fault);
    }
  }
}

TEST_CASE("each of the video filter's interpolation filters keeps a constant") {
  using namespace pelnet::detail::video;
  for (int phase = 0; phase <= 8; ++phase) {
    int luma = 0;
    int chroma = 0;
    for (const int tap : luma_filters[phase]) luma += tap;
    for (const int tap : chroma_filters[phase]) chroma += tap;
    CHECK(luma == 64);
    CHECK(chroma == 64);
  }
}
