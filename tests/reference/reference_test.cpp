#include <gtest/gtest.h>
#include <libdeflate.h>

#include <cstdlib>
#include <fstream>
#include <random>

#include "reference/against.hpp"
#include "reference/finder.hpp"
#include "reference/md5_paths.hpp"
#include "support/errors.hpp"
#include "support/folder.hpp"

namespace ransack::reference {
namespace {

Digest md5_of(std::string_view text, std::size_t step = 1000) {
    Md5 md5;
    for (; !text.empty(); text.remove_prefix(std::min(step, text.size()))) {
        md5.add({reinterpret_cast<const std::uint8_t*>(text.data()), std::min(step, text.size())});
    }
    return md5.finish();
}

std::string random_bases(std::size_t count, unsigned seed) {
    std::mt19937 random(seed);
    std::string bases(count, 0);
    for (char& base : bases) base = "ACGTACGTACGTNRYB"[random() % 16];
    return bases;
}

std::string record(const std::string& title, const std::string& bases, std::size_t width = 60, const char* end = "\n") {
    std::string text = '>' + title + end;
    for (std::size_t at = 0; at < bases.size(); at += width) text += bases.substr(at, width) + end;
    return text;
}

// One member for each `step` bytes, with bgzip's extra field if `blocked`.
std::string gzipped(const std::string& text, std::size_t step, bool blocked) {
    libdeflate_compressor* const deflater = libdeflate_alloc_compressor(1);
    std::string file;
    for (std::size_t at = 0; at < text.size() + step; at += step) {
        const std::string piece = text.substr(std::min(at, text.size()), step);
        std::string member(piece.size() + 1000, 0);
        member.resize(libdeflate_gzip_compress(deflater, piece.data(), piece.size(), member.data(), member.size()));
        if (blocked) {
            const std::size_t size = member.size() + 7;
            member[3] = 4;
            member.insert(10, {6, 0, 'B', 'C', 2, 0, static_cast<char>(size), static_cast<char>(size >> 8)});
        }
        file += member;
    }
    libdeflate_free_compressor(deflater);
    return file;
}

std::string letters_of(const Bytes& codes) {
    std::string letters;
    for (const std::uint8_t code : codes) letters += "=ACMGRSVTWYHKDBN"[code];
    return letters;
}

class Reference : public testing::Test {
protected:
    void SetUp() override { TearDown(); }
    void TearDown() override {
        for (const char* name : {"RANSACK_REFERENCE", "REF_PATH", "REF_CACHE"}) unsetenv(name);
    }

    std::string save(const std::string& name, const std::string& text) {
        std::filesystem::remove(folder.path(name));
        std::ofstream(folder.path(name), std::ios::binary) << text;
        return folder.path(name);
    }

    static void expect_holds(const Sequence* sequence, const std::string& bases) {
        ASSERT_NE(sequence, nullptr);
        ASSERT_EQ(sequence->length(), bases.size());
        EXPECT_EQ(sequence->md5(), md5_of(bases));
        std::mt19937 random(1);
        for (const std::uint32_t scale : {3, 100, 5000, 300000}) {
            Bytes codes(bases.size());
            std::vector<Piece> pieces;
            std::string expected;
            for (std::uint32_t at = 0; at < bases.size(); at += pieces.back().length + random() % scale) {
                const auto length = std::min<std::uint32_t>(1 + random() % scale, bases.size() - at);
                pieces.push_back({0, at, length, &codes[expected.size()]});
                expected += bases.substr(at, length);
            }
            ASSERT_TRUE(sequence->read(pieces));
            codes.resize(expected.size());
            EXPECT_TRUE(letters_of(codes) == expected);
        }
    }

    void expect_both(const std::string& path) {
        const auto fasta = Fasta::open(path);
        expect_holds(fasta->find("one"), one);
        expect_holds(fasta->find("two"), two);
        EXPECT_EQ(fasta->find("three"), nullptr);
    }

    // Writes against both contigs, and returns what a reader makes of bases 100-149 of "one": them, or its error.
    std::string find(const std::string& preferred, bool header = true, bool described = true) {
        Bytes codes(50);
        const std::vector<Piece> pieces = {{0, 100, 50, codes.data()}};
        if (list.contigs.empty()) {
            Against against(save("recorded.fa", both));
            against.name_contigs(name_of);
            against.read(pieces);
            check = check_of(pieces);
            list = against.describe(std::vector<std::uint32_t>{0, 1});
        }
        std::ranges::fill(codes, 0);
        Finder finder({[&](std::uint32_t id) { return header ? name_of(id) : ""; }});
        if (described) finder.learn(list);
        finder.prefer(preferred);
        try {
            finder.read(pieces, check);
        } catch (const Error& error) {
            return error.what();
        }
        return letters_of(codes);
    }

    static std::string name_of(std::uint32_t id) { return id == 0 ? "one" : "two"; }

    std::string changed_at(std::size_t place) const {
        std::string bases = one;
        bases[place] = bases[place] == 'A' ? 'C' : 'A';
        return bases;
    }

    test::TemporaryFolder folder;
    const std::string one = random_bases(300001, 1);
    const std::string two = random_bases(120, 2);
    const std::string both = record("one first", one) + record("two", two);
    const std::string fai = "one\t300001\t11\t60\t61\ntwo\t120\t305018\t60\t61\n";
    const std::string wanted = one.substr(100, 50);
    ContigList list;
    std::uint64_t check = 0;
};

TEST(Md5, GivesTheDigestsOfRfc1321) {
    EXPECT_EQ(hexadecimal(md5_of("")), "d41d8cd98f00b204e9800998ecf8427e");
    EXPECT_EQ(hexadecimal(md5_of("message digest")), "f96b697d7cb7938d525a2f31aaf161d0");
    std::string digits;
    for (int n = 0; n < 8; ++n) digits += "1234567890";
    for (const std::size_t step : {1, 7, 63, 64, 80}) {
        EXPECT_EQ(hexadecimal(md5_of(digits, step)), "57edf4a22be3c955ac49da2e2107b67a");
    }
    EXPECT_EQ(hexadecimal(md5_of(std::string(56, 'a'))), "3b0c8ac703f828b04c6c197006d17218");
}

TEST(Md5Paths, FollowSamtoolsAndLeaveUrlsOut) {
    using Paths = std::vector<std::string>;
    EXPECT_EQ(md5_paths("/a/%2s/%2s/%s:b:c/:%3s.x", "abcdef"),
              (Paths{"/a/ab/cd/ef", "b/abcdef", "c/abcdef", "abc.x/def"}));
    EXPECT_EQ(md5_paths("http://localhost:1/%s:/x::y/%d%s:URL=ftp://localhost/%s:", "ab"), Paths{"/x:y/%dab"});
    EXPECT_EQ(md5_paths("%99s%s%", "ab"), Paths{"ab%"});
}

TEST_F(Reference, ReadsFastaHoweverItIsLaidOut) {
    std::string masked = one;
    for (std::size_t at = 1000; at < 9000; ++at) masked[at] |= 0x20;
    std::string ragged = "\xef\xbb\xbf>one\n" + one.substr(0, 10) + "\n;a comment\n";
    for (std::size_t at = 10, width = 10; at < one.size(); at += width, width = 1 + at % 97) {
        ragged += one.substr(at, width) + (at % 5 == 0 ? " " : at % 7 == 0 ? "\n\n" : "\n");
    }
    for (const std::string& text :
         {both, both.substr(0, both.size() - 1), record("two", two, 7, "\r\n") + record("one", masked, 70, "\r\n"),
          record("one\tx", one, one.size()) + "\n>empty\n" + record(" two", two, 1, "\r") + record("one", two),
          ragged + '\n' + record("two", two), gzipped(both, 1000, true), gzipped(both, 65280, true),
          gzipped(both, 200000, false)}) {
        expect_both(save("x.fa", text));
    }
    EXPECT_EQ(folder.entries(), 1U);
}

TEST_F(Reference, UsesATrueIndexAndSurvivesAFalseOne) {
    const std::string path = save("x.fa", both);
    save("x.fa.fai", fai);
    EXPECT_EQ(read_fai(path + ".fai", *open_text(path)).size(), 2U);
    expect_both(path);
    const std::string last = fai.substr(fai.find("two"));
    for (const std::string& index :
         {std::string("junk"), fai.substr(0, fai.find("two")), "one\t300000\t11\t60\t61\n" + last,
          "one\t300001\t12\t60\t61\n" + last, "one\t300001\t11\t0\t0\n" + last, "one\t300001\t11\t70\t71\n" + last}) {
        save("x.fa.fai", index);
        expect_both(path);
    }
    save("x.gz.gzi", std::string(8, 0) + std::string("\7\0\0\0\0\0\0\0\7\0\0\0\0\0\0\0", 16));
    expect_both(save("x.gz", gzipped(both, 5000, true)));
}

TEST_F(Reference, GivesNoMd5ThroughAnIndexThatIsWrongMidway) {
    std::string text = both;
    std::swap(text[11 + 61 * 9 - 1], text[11 + 61 * 9]);
    save("x.fa.fai", fai);
    EXPECT_EQ(Fasta::open(save("x.fa", text))->find("one")->md5(), std::nullopt);
}

TEST_F(Reference, RefusesWhatIsNotFasta) {
    const auto opening = [](const std::string& path) {
        return test::error_of([&] { Fasta::open(path)->find("one"); });
    };
    EXPECT_EQ(opening(folder.path("absent")), ErrorKind::io);
    EXPECT_EQ(opening(folder.path("")), ErrorKind::invalid_argument);
    EXPECT_EQ(opening(save("empty", "")), ErrorKind::invalid_argument);
    EXPECT_EQ(opening(save("reads", "@r\nACGT\n+\nIIII\n")), ErrorKind::invalid_argument);
    std::string blocks = gzipped(both, 5000, true);
    EXPECT_EQ(opening(save("cut", blocks.substr(0, 9000))), ErrorKind::truncated);
    blocks[9000] ^= 1;
    EXPECT_EQ(opening(save("damaged", blocks)), ErrorKind::corrupt);
}

TEST_F(Reference, IsOpenedOnce) {
    const auto fasta = Fasta::open(save("x.fa", both));
    EXPECT_EQ(Fasta::open(folder.path("./x.fa")), fasta);
    EXPECT_NE(Fasta::open(save("x.fa", record("two", two))), fasta);
}

TEST_F(Reference, IsFoundInEachPlace) {
    EXPECT_EQ(find(""), wanted);
    std::filesystem::remove(list.path);
    const std::string md5 = hexadecimal(md5_of(one));
    const std::string missing = find("");
    for (const std::string& part : {std::string("contig one"), md5, list.path, std::string("RANSACK_REFERENCE")}) {
        EXPECT_NE(missing.find(part), std::string::npos) << missing;
    }
    const std::string moved = save("moved.fa", record("two", two) + record("one", one, 80));
    EXPECT_EQ(find(moved), wanted);
    EXPECT_EQ(find(save("renamed.fa", record("0", changed_at(120)) + record("1", one))), wanted);
    save(md5, one);
    for (const auto& [name, value] : {std::pair{"RANSACK_REFERENCE", moved},
                                      {"REF_PATH", "/nonexistent:" + folder.path("")},
                                      {"REF_CACHE", folder.path("%s")}}) {
        setenv(name, value.c_str(), 1);
        EXPECT_EQ(find(""), wanted) << name;
        unsetenv(name);
    }
}

TEST_F(Reference, NeverGivesAWrongBase) {
    const std::string wrong = save("wrong.fa", record("one", changed_at(120)));
    const std::string refusal = find(wrong);
    EXPECT_NE(refusal.find("different sequence, with MD5 " + hexadecimal(md5_of(changed_at(120)))), std::string::npos);
    setenv("RANSACK_REFERENCE", wrong.c_str(), 1);
    EXPECT_EQ(find(""), wanted);
    EXPECT_EQ(find(save("other.fa", record("one", two))), wanted);
    EXPECT_EQ(find(save("elsewhere.fa", record("one", changed_at(150)))), wanted);
    check ^= 1;
    EXPECT_NE(find("").find("do not match their check"), std::string::npos);
}

TEST_F(Reference, IsFoundByWhatSalvageHasLeft) {
    EXPECT_EQ(find("", false, true), wanted);
    EXPECT_EQ(find(list.path, true, false), wanted);
    EXPECT_EQ(find(list.path, false, false), wanted);
    EXPECT_NE(find("", false, false).find("contig number 0"), std::string::npos);
}

}  // namespace
}  // namespace ransack::reference
