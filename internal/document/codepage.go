package document

import (
	"bytes"
	"regexp"
	"slices"
	"strings"
	"sync"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/korean"
	"golang.org/x/text/encoding/simplifiedchinese"
)

// codePage is a legacy encoding, and what its languages' text never holds.
type codePage struct {
	encoding encoding.Encoding
	foreign  *regexp.Regexp
}

// codePages come in order of how little else passes for them.
var codePages = sync.OnceValue(func() []codePage {
	const common = `\x00-\x7f\x{a0}°±²³µ×·«»–—‘’“”„…€№`
	const wide = common + `\x{3000}-\x{303f}\x{ff01}-\x{ff5e}`
	return []codePage{
		{charmap.Windows1252, regexp.MustCompile(`[^` + common + `À-ÿŒœŠšŽž¿¡ºª§©®½£]|[^\x00-\x7f]{4}`)},
		{charmap.Windows1251, regexp.MustCompile(`[^` + common + `А-яЁёІіЇїЄє]|[а-яёіїє][А-Я]|(^|\PL)[·±]\p{Cyrillic}|\p{Cyrillic}±\PN`)},
		{korean.EUCKR, regexp.MustCompile(`[^` + wide + `가-힣]`)},
		{japanese.ShiftJIS, regexp.MustCompile(`[^` + wide + `\p{Han}ぁ-ヿ]`)},
		{simplifiedchinese.GBK, regexp.MustCompile(`[^` + wide + `\p{Han}]`)},
	}
})

// toUTF8 reads a file that may be in a legacy code page. Keys and numbers are
// ASCII in all of them, so a wrong guess can only misspell a comment or a name.
func toUTF8(data []byte) string {
	if utf8.Valid(data) {
		return string(data)
	}
	if e := guessCodePage(data); e != nil {
		if text, err := e.NewDecoder().Bytes(data); err == nil {
			return string(text)
		}
	}
	// What is left is most likely UTF-8 that a Western editor has added to.
	var text strings.Builder
	text.Grow(3 * len(data))
	for len(data) > 0 {
		r, size := utf8.DecodeRune(data)
		if r == utf8.RuneError && size == 1 {
			r = charmap.Windows1252.DecodeByte(data[0])
		}
		text.WriteRune(r)
		data = data[size:]
	}
	return text.String()
}

func guessCodePage(data []byte) encoding.Encoding {
	const sampleBytes = 4096
	sample := data[slices.IndexFunc(data, func(b byte) bool { return b >= utf8.RuneSelf }):]
	if len(sample) > sampleBytes {
		// No code page has a space or a line end within a character.
		sample = sample[:1+bytes.LastIndexAny(sample[:sampleBytes], " \n")]
	}
	for _, page := range codePages() {
		text, err := page.encoding.NewDecoder().Bytes(sample)
		if err == nil && len(text) > 0 && !page.foreign.Match(text) && (page.encoding != korean.EUCKR || readsAsKorean(string(text))) {
			return page.encoding
		}
	}
	return nil
}

// commonHangul are a fifth of the code page's syllables, and nearly all of any Korean text.
const commonHangul = "가각간갈감갑값강같개객거건걸검것게겠겨격견결경계고곡곤골곳공과관광교구국군굴궁권궤귀규균그극근글금급기긴길김깊까께꽃끝" +
	"나난날남났낮내낸너넓넘네녀년노논놀농높놓누눈뉴느는늘능니닌님다단달담답당대더덕던데도독돌동되된될됩두둘뒤드든들등디따때떤또뜻" +
	"라락란람랑래랜략량러런럼럽렇레려력련렬렸령례로록론롭롯료루류륙률르른를름리린릴림립링" +
	"마막만많말망맞매머먹먼멀메며면명모목몰몸못무문물므미민및밑바박밖반받발밤방배백버번벌범법베벽변별병보복본볼봄봇봉부북분불브블비빌빛빠뿐" +
	"사산살삼상새색생서석선설섬성세센셔션소속손솔송쇠수숙순술숲쉬스슨슬습승시식신실심십싶써쓰씨" +
	"아악안않알암압았앙앞애액야약양어억언얼엄업없었에엔여역연열염였영옆예오옥온올와완왔왕외왼요용우욱운울움워원월위유육윤율으은을음응의이익인일읽임입있" +
	"자작잔잘잠잡장재쟁저적전절점접정제져졌조족존좀종좋좌죄주죽준줄중즈즉증지직진질집짓징째쪽" +
	"차착찬참창찾채책처척천철첫청체쳐초촌총최추축출춘충취측층치친칠침카커케코콥퀴크큰클키킬" +
	"타탄탈탑태택터털테텔토통퇴투트특틀티팀파판팔패퍼페편평폐포폭표푸풀품풍프플피필" +
	"하학한할함합항해했행향허험헬혁현협형호혹혼홍화확환활황회획효후훈휴흐흔흥희히힘"

var spacedHangul = regexp.MustCompile(`[가-힣]{2} [가-힣]{2}`)

// readsAsKorean tells Korean from Chinese or Japanese, many of whose pairs of
// bytes are Korean syllables too, but mostly rare ones. Only Korean puts spaces
// between its words.
func readsAsKorean(text string) bool {
	if spacedHangul.MatchString(text) {
		return true
	}
	common, rare := 0, 0
	for _, r := range text {
		switch {
		case !unicode.Is(unicode.Hangul, r):
		case strings.ContainsRune(commonHangul, r):
			common++
		default:
			rare++
		}
	}
	return common >= 2*rare
}
