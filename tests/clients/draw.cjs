// Opens pages in headless Chromium, saves a picture of each, and prints as JSON the reads that each has drawn.
//   node draw.cjs CHROMIUM [PAGE_URL PICTURE]...
const { chromium } = require("playwright-core");

async function main([executablePath, ...rest]) {
    // No name resolves, so the browser can reach nothing but the test's own servers.
    const args = ["--disable-gpu", "--host-resolver-rules=MAP * ~NOTFOUND , EXCLUDE 127.0.0.1", "--no-proxy-server"];
    const browser = await chromium.launch({ executablePath, args });
    try {
        const results = [];
        for (let i = 0; i < rest.length; i += 2) {
            const page = await browser.newPage({ viewport: { width: 1000, height: 520 } });
            await page.goto(rest[i]);
            results.push(await page.evaluate("drawn.catch(() => [])"));
            await page.evaluate("new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))");
            await page.screenshot({ path: rest[i + 1] });
            await page.close();
        }
        console.log(JSON.stringify(results));
    } finally {
        await browser.close();
    }
}

main(process.argv.slice(2));
